# Every key of a board file.
$schema: ./node_modules/ttyfs/schema/board-1.schema.json
version: 1
speed: 10
defaults:
  baud: 115200
  raw: true
ports:
  ttyS0:
  ttyS1:
    mode: '600'
  ttyS4:
    clock: 1843200
    baud: 19200
    dataBits: 7
    parity: even
    stopBits: 2
    flow: rtscts
    raw: false
  ttyS5: {}
cables:
  ttyS0: ttyS1
  ttyS4: loop
  ttyS5: bus:field
