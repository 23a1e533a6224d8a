# A thermometer. Being strict, it fails a test that sends it anything else.
version: 1
strict: true
rules:
  - { when: "T?\r\n", send: "21.5\r\n", afterMs: 20 }
