"""`imsue check` against Kamailio with IPsec. README.md, beside this, explains each verdict."""
from rigs.ims import USER_DEREGISTRATION

# Kamailio's 3DES works only at random, so the policy forbids another pair.
POLICY = ["--policy-encryption", "--policy-forbid", "hmac-md5-96/null",
          "--policy-order", "hmac-sha-1-96/aes-cbc,hmac-md5-96/aes-cbc"]
FAILURES = {
    "algorithm-priority": "prefers hmac-md5-96/aes-cbc, instead of",
    "bidding-down": "in Security-Client got silence",
    "signalling-protection": "agrees to null/null",
    "bidding-down-confidentiality": "200 OK, instead of a 4xx",
    "different-spis": "would pick next",
}


def test_verdicts(imsue, kamailio):
    ue = kamailio(ipsec=True, challenges=60)
    result = imsue("check", *ue.options, *POLICY, "--json", "--t1", 300, timeout=180).expect(1)
    assert len(result.json["cases"]) == 15
    for case in result.json["cases"]:
        assert case["verdict"] == ("fail" if case["id"] in FAILURES else "pass"), case
        assert FAILURES.get(case["id"], "") in case["reason"]
        assert "may still be registered" not in case["reason"]
    assert ue.assignments()[-1] == USER_DEREGISTRATION
