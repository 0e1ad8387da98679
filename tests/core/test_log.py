from sondebook.core.log import condensed, grouped

BAD_LINES = [f"Warning: a.txt, line {line}: not a level." for line in range(1, 11)]


def test_the_first_faults_of_one_file_keep_their_lines():
    assert grouped(BAD_LINES) == BAD_LINES


def test_one_note_of_many_stations_is_said_once_and_others_stay():
    notes = [f"note: {name}: Too short: {len(name)} months." for name in ("A", "BB", "72274", "D")]
    other = "note: A: The hour is unknown."
    assert grouped([*notes, other]) == [f"{notes[0]} (And 3 more like it.)", other]


def test_counts_add_up_when_grouped_again():
    def folded(files):
        return grouped(f"{file}.csv: the station, X, is guessed." for file in files)

    assert grouped(folded(range(600)) + folded(range(600, 1200))) == folded(range(1200))


def test_kinds_are_folded_before_any_is_cut():
    assert condensed([*BAD_LINES, "Other."], 2) == [
        f"{BAD_LINES[0]} (And 9 more like it.)",
        "Other.",
    ]
