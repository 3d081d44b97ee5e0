"""A result is significant. Would a repeat of the experiment find it again?"""

from skboot import exact_reproducibility, reproducibility

treated = [5.9, 6.8, 7.4, 6.1, 8.2, 7.7, 5.2, 7.0]
control = [5.1, 4.6, 6.3, 5.5, 4.9, 6.6, 5.8, 4.2]

print(reproducibility("rank_sum", treated, control, alternative="greater", random_state=0), end="\n\n")
print(exact_reproducibility("rank_sum", treated, control, alternative="greater"))
