"""Checked batches as JUnit XML: a suite for each batch, and a test case for each check and column."""

import re
from collections.abc import Collection, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from sdcli.checks.result import CheckResult, Finding, Level
from sdcli.report.check_text import Unread
from sdcli.settings import Check
from sdcli.text import printable


def junit_xml(results: Sequence[CheckResult], unread: Sequence[Unread], failing: Collection[Level]) -> bytes:
    """failing : the levels that count as failures. Other findings are a passing case's output."""
    root = Element("testsuites", name="sdcli check")
    for result in results:
        suite = SubElement(root, "testsuite", name=_text(result.batch))
        for check in result.checks:
            _add_cases(suite, result, check, failing)
    for each in unread:
        suite = SubElement(root, "testsuite", name=_text(each.batch))
        case = SubElement(suite, "testcase", classname=_text(each.batch), name="read")
        SubElement(case, "error", message=_text(each.message))
    for parent in [*root, root]:
        for attribute, tag in [
            ("tests", ""),
            ("failures", "/failure"),
            ("errors", "/error"),
            ("skipped", "/skipped"),
        ]:
            parent.set(attribute, str(len(parent.findall(f".//testcase{tag}"))))
    del root.attrib["skipped"]  # the schema of Jenkins' xUnit plugin allows it only on a suite
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _add_cases(suite: Element, result: CheckResult, check: Check, failing: Collection[Level]) -> None:
    by_column: dict[str, list[Finding]] = {column: [] for column in result.examined.get(check, ())}
    for finding in result.findings:
        if finding.check is check:
            for column in finding.columns or [""]:
                by_column.setdefault(column, []).append(finding)
    reason = next((each.reason for each in result.skipped if each.check is check), None)
    for column, found in (by_column or {"": []}).items():
        name = f"{check}: {column}" if column else check
        case = SubElement(suite, "testcase", classname=_text(result.batch), name=_text(name))
        failures = [each for each in found if each.level in failing]
        others = [each for each in found if each.level not in failing]
        if failures:
            messages = [_text(each.message) for each in failures]
            failure = SubElement(case, "failure", message=" ".join(messages), type=failures[0].level)
            failure.text = "\n".join(messages)
        if others:
            lines = [_text(f"{each.level}: {each.message}") for each in others]
            SubElement(case, "system-out").text = "\n".join(lines)
        if not found and (reason or check not in result.examined):
            SubElement(case, "skipped", message=_text(reason or "Not run."))


def _text(text: str) -> str:
    """XML cannot hold control characters or these two, even escaped."""
    return re.sub("[\ufffe\uffff]", "\ufffd", printable(text))
