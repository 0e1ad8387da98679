"""Every value that quality control rejects in one station's files: INPUT..."""

import sys

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.reading import find_input_files, read_file
from sondebook.archive.soundings.record import to_record
from sondebook.quality.rejections import rejected_values, rejection_counts
from sondebook.quality.screen import Screen

if len(sys.argv) < 2:
    sys.exit(__doc__)
parts = [part for path in find_input_files(sys.argv[1:]) for part in read_file(path)]
record = to_record(merge_profiles(parts))
screened = Screen().apply(record)
print(rejected_values(record, screened).round({"before": 1, "value": 1, "after": 1}).to_string())
print(rejection_counts(screened))
