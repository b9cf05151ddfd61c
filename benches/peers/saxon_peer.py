"""Times XPaths in Saxon-HE, warm: saxon_peer.py FILE XPATH...

For each it prints the number of items and the median seconds. The document is parsed and the XPath is run
twice before the clock starts, and the items stay inside Saxon.
"""

import statistics
import sys
import time

from saxonche import PySaxonProcessor  # type: ignore[import-not-found]


def main(file: str, *xpaths: str) -> None:
    with PySaxonProcessor(license=False) as saxon:
        processor = saxon.new_xpath_processor()
        processor.set_backwards_compatible(True)
        processor.set_context(xdm_item=saxon.parse_xml(xml_file_name=file))
        for xpath in xpaths:
            times: list[float] = []
            # A run of many seconds is warm enough by itself.
            while len(times) < 7 and sum(times) < 20:
                start = time.perf_counter()
                # A bare count() would let Saxon skip the items' values.
                items = processor.evaluate_single(f"count(({xpath})[. instance of node() or string() ne '?'])")
                times.append(time.perf_counter() - start)
            print(items.string_value, statistics.median(times[2:] or times))


main(*sys.argv[1:])
