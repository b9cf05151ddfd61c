"""Saxon-HE as an oracle, in XPath 1.0 compatibility mode.

Each line of the input is JSON: a document, and then its XPaths. For each XPath, a line of the output has a
JSON array with a string for each item, which for a node is its path, or else Saxon's error as a string.
"""

import json
import sys

from saxonche import PySaxonApiError, PySaxonProcessor  # type: ignore[import-not-found]

DESCRIBE = "({}) ! (if (. instance of node()) then path() else string())"


def main() -> None:
    with PySaxonProcessor(license=False) as saxon:
        for line in sys.stdin:
            xml, *xpaths = json.loads(line)
            processor = saxon.new_xpath_processor()
            processor.set_backwards_compatible(True)
            processor.declare_namespace("xs", "http://www.w3.org/2001/XMLSchema")
            processor.set_context(xdm_item=saxon.parse_xml(xml_text=xml, encoding="UTF-8"))
            for xpath in xpaths:
                try:
                    items = processor.evaluate(DESCRIBE.format(xpath), encoding="UTF-8") or []
                    print(json.dumps([item.get_string_value(encoding="UTF-8") for item in items]))
                except PySaxonApiError as error:
                    print(json.dumps(str(error)))


main()
