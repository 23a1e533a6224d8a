"""Runs programs in the virtual machine for guest.ts. Both sides speak in lines of JSON."""
import base64
import glob
import json
import os
import queue
import subprocess
import threading
import time

while not (ports := glob.glob('/dev/vport*')):
    time.sleep(0.05)
port = os.open(ports[0], os.O_RDWR)
sending = threading.Lock()
children = {}


def tell(**message):
    line = json.dumps(message).encode() + b'\n'
    with sending:
        while line:
            line = line[os.write(port, line):]


def in_thread(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def relay(id, name, pipe):
    with pipe:
        while data := pipe.read(65536):
            tell(id=id, stream=name, data=base64.b64encode(data).decode())


def feed(pipe, pieces):
    try:
        with pipe:
            while (data := pieces.get()) is not None:
                while data:
                    data = data[pipe.write(data):]
    except BrokenPipeError:
        pass


def follow(id, child):
    for thread in [in_thread(relay, id, name, getattr(child, name)) for name in ('stdout', 'stderr')]:
        thread.join()
    tell(id=id, status=child.wait())
    children.pop(id)[1].put(None)


def start(id, argv, cwd, env, user=None):
    pipes = dict.fromkeys(('stdin', 'stdout', 'stderr'), subprocess.PIPE)
    who = dict(user=user['uid'], group=user['gid'], extra_groups=[]) if user else {}
    try:
        child = subprocess.Popen(argv, 0, cwd=cwd, env=env, start_new_session=True, **pipes, **who)
    except OSError as error:
        return tell(id=id, error=str(error))
    tell(id=id, pid=child.pid)
    # So that the program may open /dev/stdout again.
    for name in pipes:
        os.fchmod(getattr(child, name).fileno(), 0o666)
    children[id] = child, queue.Queue()
    in_thread(feed, child.stdin, children[id][1])
    in_thread(follow, id, child)


def send_input(id, data=None):
    if entry := children.get(id):
        entry[1].put(data and base64.b64decode(data))


def signal_group(id, number):
    try:
        os.killpg(children[id][0].pid, number)
    except (KeyError, ProcessLookupError):
        pass


ORDERS = {'start': start, 'input': send_input, 'signal': signal_group}
for line in open(port, 'rb', closefd=False):
    order = json.loads(line)
    ORDERS[order.pop('order')](**order)
