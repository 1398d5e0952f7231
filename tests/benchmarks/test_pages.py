"""The measure of pages, on a scorer whose right result is known."""

import numpy as np

from benchmarks import pages
from benchmarks.datasets import Series
from detectors.durations import DAY, MINUTE

TIMES = np.arange(0, 30 * DAY, MINUTE)


def test_a_labelled_incident_is_one_page_and_an_unlabelled_one_a_false_page():
    values, labels = np.zeros(len(TIMES)), np.zeros(len(TIMES), bool)
    values[1000:1060] = values[5000:5060] = 2
    labels[1000:1060] = labels[9000:9060] = True
    machine = [Series(name, MINUTE, 0, TIMES, values, labels) for name in "abc"]

    def cells(subject):
        tally = pages.Tally()
        tally.add(machine, pages.notifications(machine, lambda _, values, __: values, subject))
        return tally.cells()

    assert cells("machine") == ["1 of 2", "6", "1.0", "1.00"]
    assert cells("") == ["0 of 2", "nan", "nan", "0.00"]
