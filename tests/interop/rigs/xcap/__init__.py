"""Kamailio's XCAP server behind Apache's Digest authentication, in the caller's network."""
import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

from support import listening, need, need_programs

HERE = Path(__file__).parent
SCHEMAS = Path("/usr/share/kamailio/db_sqlite")
HOST = "xcap.ims.test"
PORT = 8090
BACK_END_PORT = 8091
REALM = f"3GPP-bootstrapping@{HOST}"


class XcapServer:
    """An empty store with one user, who may reach every document."""

    root = f"http://{HOST}:{PORT}/xcap-root"
    resolve = f"{HOST}:{PORT}:127.0.0.1"

    def __init__(self, program, user, password, database=None):
        need_programs("kamailio", "apache2", "curl")
        need(SCHEMAS.is_dir(), "kamailio-sqlite-modules")
        self._program, self._directory = program, program.home
        self._database = database or self._directory / "xcap.db"
        self._login = f"{user}:{password}"
        kamailio, apache = self._start_kamailio(), self._start_apache(user, password)
        kamailio.wait_until(lambda: listening(BACK_END_PORT), "Kamailio")
        apache.wait_until(lambda: listening(PORT), "Apache")

    def _start_kamailio(self):
        with closing(sqlite3.connect(self._database)) as connection:
            connection.execute("PRAGMA synchronous=OFF")
            for name in ("standard", "presence"):
                connection.executescript((SCHEMAS / f"{name}-create.sql").read_text())
        return self._program.start_command(
            "kamailio", "-DD", "-E", "-m", 32, "-M", 8, "-Y", self._directory,
            "-f", HERE / "kamailio.cfg", "-A", f"LISTEN=tcp:127.0.0.1:{BACK_END_PORT}",
            "-A", f'DB_URL="sqlite:///{self._database}"')

    def _start_apache(self, user, password):
        ha1 = hashlib.md5(f"{user}:{REALM}:{password}".encode()).hexdigest()
        (self._directory / "digest").write_text(f"{user}:{REALM}:{ha1}\n")
        (self._directory / "empty").mkdir()
        return self._program.start_command("apache2", "-X", "-f", HERE / "apache.conf", env={
            "XCAP_DIR": str(self._directory), "XCAP_PORT": str(PORT), "XCAP_REALM": REALM,
            "XCAP_BACK_END_PORT": str(BACK_END_PORT)})

    def _curl(self, xui, *options, **run_options):
        output = self._program.run_command(
            "curl", "-sS", "--digest", "-u", self._login, "--resolve", self.resolve,
            "-w", "%{http_code}", *options,
            f"{self.root}/simservs.ngn.etsi.org/users/{xui}/simservs.xml", **run_options)
        text = output.expect().stdout
        return int(text[-3:]), text[:-3]

    def document(self, xui):
        """The user's simservs document as curl gets it, or None if there is none."""
        status, body = self._curl(xui)
        assert status in (200, 404)
        return body if status == 200 else None

    def store(self, xui, document):
        status, _ = self._curl(xui, "-X", "PUT", "--data-binary", "@-", "-H",
                               "Content-Type: application/vnd.etsi.simservs+xml", input=document)
        assert status == 200
