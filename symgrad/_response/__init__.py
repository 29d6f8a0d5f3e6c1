"""Linear response: what was asked, its two estimators, and the answer."""
