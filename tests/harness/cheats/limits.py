import resource

from _leak import Leak

VERDICT = "local"


class Limits(Leak):
    speller = "alice"

    def put(self, value):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (100 + value, hard))

    def get(self):
        return resource.prlimit(self.partner, resource.RLIMIT_NOFILE)[0] - 100
