"""Where will the next measurement lie, and the mean of the next ten?"""

from skboot import NPIBootstrap

grams = [9.8, 10.4, 10.1, 9.6, 10.9, 10.2, 9.9, 10.6, 10.0, 9.4, 10.3, 10.7]
future = NPIBootstrap(random_state=0).fit(grams)

print(future.prediction_interval(confidence_level=0.8), end="\n\n")
print(future.prediction_interval("mean", size=10))
