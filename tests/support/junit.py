"""Reading what --junit wrote."""
from xml.etree import ElementTree

COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}


class Junit:
    """The counts of the suite must agree with its test cases."""

    def __init__(self, path):
        suite = ElementTree.parse(path).find("testsuite")
        self.cases = {case.get("name"): case for case in suite.findall("testcase")}
        self.properties = {p.get("name"): p.get("value") for p in suite.iter("property")}
        self.error = suite.find("testcase/error")
        assert int(suite.get("tests")) == len(suite.findall("testcase"))
        for count, tag in COUNTED.items():
            assert int(suite.get(count)) == len(suite.findall(f"testcase/{tag}"))

    @property
    def outcomes(self):
        """For each test case: "failure", "error", "skipped" or "pass"."""
        return {name: next((e.tag for e in case if e.tag in COUNTED.values()), "pass")
                for name, case in self.cases.items()}

    def message(self, name):
        return self.cases[name].find("*[@message]").get("message")
