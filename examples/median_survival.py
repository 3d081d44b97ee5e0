"""A median survival time from 15 patients, three of them still alive when last seen. The data is made up."""

from skboot import EfronBootstrap, SmoothedCensoredBootstrap
from skboot.statistics import km_quantile

months = [2, 3, 5, 6, 7, 9, 10, 12, 14, 15, 19, 22, 26, 31, 40]
died = [1, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1]

print(EfronBootstrap(random_state=0).fit(months, died).confidence_interval(km_quantile(0.5)), end="\n\n")
print(SmoothedCensoredBootstrap(random_state=0).fit(months, died).confidence_interval("median"))
