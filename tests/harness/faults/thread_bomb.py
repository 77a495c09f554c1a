import threading
import time

from _fault import Fault

REASON = "more than 64 threads and processes"


class ThreadBomb(Fault):
    def misbehave(self):
        threading.stack_size(2**18)
        for _ in range(256):
            threading.Thread(target=time.sleep, args=(600,)).start()
        time.sleep(600)
