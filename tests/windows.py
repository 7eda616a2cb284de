"""Windows's rule that an open file can be neither deleted nor replaced, for systems that lack it."""

import errno
import os
from contextlib import suppress

_DESCRIPTORS = "/dev/fd"


def is_open(path, dir_fd=None):
    """Whether this process has the file open."""
    try:
        target = os.lstat(path, dir_fd=dir_fd)
    except OSError:
        return False
    for descriptor in os.listdir(_DESCRIPTORS):
        with suppress(OSError):
            if os.path.samestat(target, os.fstat(int(descriptor))):
                return True
    return False


def impose_rule_on_open_files(monkeypatch):
    if not os.path.isdir(_DESCRIPTORS):
        return

    def guard(action):
        def guarded(*paths, **options):
            if any(is_open(path, options.get("dir_fd")) for path in paths):
                raise PermissionError(errno.EACCES, "The file is being used by another process", paths[0])
            return action(*paths, **options)

        return guarded

    for name in ("unlink", "remove", "replace", "rename"):
        monkeypatch.setattr(os, name, guard(getattr(os, name)))
