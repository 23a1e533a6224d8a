"""Prints each signal that it gets, after sending its name through the loopback plug."""
import os
import signal

NAMES = "SIGINT SIGTERM SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGTSTP".split()
wanted = {signal.Signals[name] for name in NAMES}
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
port = open(os.environ["TTYFS_DIR"] + "/ttyS2", "r+b", buffering=0)
print("ready", flush=True)

got = None
while got != signal.SIGUSR2:
    got = signal.Signals(signal.sigwait(wanted))
    port.write(got.name.encode() + b"\n")
    print(port.readline().decode(), end="", flush=True)
    if got == signal.SIGTSTP:
        os.kill(os.getpid(), signal.SIGSTOP)
        print("resumed", flush=True)
