"""Every year of a few Poisson events, listed with its chance."""

import numpy as np
from scipy import stats


class Enumerated:
    """The years in which events of these rates each come up to 13 times."""

    def __init__(self, rates):
        self.counts = np.indices([14] * len(rates)).reshape(len(rates), -1).T
        self.chances = stats.poisson.pmf(np.arange(14)[:, None], rates)
        self.chances = np.take_along_axis(self.chances, self.counts, 0).prod(axis=1)

    def total(self, amounts):
        return self.counts @ np.asarray(amounts)

    def mean(self, values):
        return float(self.chances @ values)
