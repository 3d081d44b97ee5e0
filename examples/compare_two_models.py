"""Does one model beat another on the same test set?"""

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

from skboot import compare_models

X_train, X_test, y_train, y_test = train_test_split(*load_digits(return_X_y=True), random_state=0)
models = {"naive Bayes": GaussianNB(), "tree": DecisionTreeClassifier(random_state=0)}
for model in models.values():
    model.fit(X_train, y_train)

print(compare_models(models, X_test, y_test, scoring="f1_macro", random_state=0))
