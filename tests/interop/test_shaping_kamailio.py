"""Edited messages and a single request, as Kamailio takes them and as tshark reads them."""
from support import need_programs

FIELDS = ["sip.Method", "sip.User-Agent", "sip.Subject", "sip.Supported"]


def requests_in(imsue, path):
    need_programs("tshark")
    run = imsue.run_command("tshark", "-n", "-r", path, "-Y", "sip.Method", "-Tfields",
                            *(f"-e{field}" for field in FIELDS), "-esip.P-Access-Network-Info")
    return {tuple(line.split("\t")) for line in run.expect().stdout.splitlines()}


def test_set_replaced_and_removed_headers(imsue, kamailio):
    ue = kamailio(ipsec=True)
    path = imsue.home / "shaped.pcapng"

    result = imsue.json("send", "OPTIONS", ue.impus[0], *ue.options, "--pcap", path,
                        "--transport", "udp", "--no-subscribe", "--user-agent", "LabPhone/1.0",
                        "--header", "OPTIONS:Subject: set", "--header", "REGISTER:Supported: path",
                        "--header", "P-Access-Network-Info:", "--expect", "4xx",
                        "--expect-header", "Server: kamailio")

    assert result["warnings"] == []
    assert requests_in(imsue, path) == {("REGISTER", "LabPhone/1.0", "", "path", ""),
                                        ("OPTIONS", "LabPhone/1.0", "set", "", "")}
    assert [message.protected for message in ue.received() if message.what == "OPTIONS"] == [True]
