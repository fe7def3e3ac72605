"""Running imsue without privileges, on a host whose rules the test chooses."""
import shutil
import tempfile
from contextlib import contextmanager

from .host import is_real_root, need, need_programs

NOBODY = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
NO_MORE_NAMESPACES = [
    "unshare", "--map-root-user", "sh", "-c",
    'echo 0 >/proc/sys/user/max_user_namespaces; exec "$@"', "sh", "setpriv", "--bounding-set=-all"]


@contextmanager
def nobody(program, tun_mode=666, namespaces=True):
    """Gives the words that start a copy of the program, in a folder that it may write to.

    The TUN node and the limit on namespaces are private ones: the host's stay as they are.
    """
    need(is_real_root(), "root, to become another user")
    need_programs("unshare", "setpriv")
    setup = (f"mount -t tmpfs none /dev/net && mknod -m {tun_mode} /dev/net/tun c 10 200 && "
             'cd "$0" && exec "$@"')
    with tempfile.TemporaryDirectory() as folder:
        shutil.chown(folder, "nobody")
        yield ["unshare", "--mount", "sh", "-c", setup, folder, *NOBODY,
               *NO_MORE_NAMESPACES * (not namespaces), shutil.copy(program.path, folder)]
