"""Times XPaths in Saxon-HE, warm: saxon_peer.py nodes|items FILE XPATH...

For each it prints the number of items and the median seconds. The document is parsed and the XPath is run
twice before the clock starts, and the items stay inside Saxon.
"""

import statistics
import sys
import time

from saxonche import PySaxonProcessor  # type: ignore[import-not-found]


def main(mode: str, file: str, *xpaths: str) -> None:
    with PySaxonProcessor(license=False) as saxon:
        processor = saxon.new_xpath_processor()
        processor.set_backwards_compatible(True)
        processor.set_context(xdm_item=saxon.parse_xml(xml_file_name=file))
        for xpath in xpaths:
            # Nodes are only counted. For other items, a bare count() would let Saxon skip their values.
            counted = xpath if mode == "nodes" else f"({xpath})[. instance of node() or string() ne '?']"
            times: list[float] = []
            # A run of many seconds is warm enough by itself.
            while len(times) < 7 and sum(times) < 20:
                start = time.perf_counter()
                items = processor.evaluate_single(f"count({counted})")
                times.append(time.perf_counter() - start)
            print(items.string_value, statistics.median(times[2:] or times))


main(*sys.argv[1:])
