"""The average errors, in per cent, that the paper reports.

Source: Heino Bohn Nielsen and Anders Rahbek, "Penalized Quasi-Likelihood Estimation
and Model Selection in Time Series Models with Parameters on the Boundary".
"""

# 12 terms, and n = 500, 1000 and 2000.
TABLE_1 = {
    ("QMLE", ""): (22.1, 22.3, 22.9),
    ("Oracle", ""): (0.5, 0.1, 0.0),
    ("LASSO", "aic"): (16.0, 16.1, 16.7),
    ("SCAD", "aic"): (13.7, 10.9, 8.9),
    ("P-LASSO", "aic"): (10.1, 5.0, 4.0),
    ("P-SCAD", "aic"): (10.2, 4.9, 4.0),
    ("PGSS-LASSO", "aic"): (10.4, 5.3, 4.2),
    ("PGSS-SCAD", "aic"): (10.4, 5.3, 4.2),
    ("Exhaustive", "aic"): (10.2, 4.4, 3.8),
    ("LASSO", "hqic"): (14.3, 13.5, 13.6),
    ("SCAD", "hqic"): (12.6, 9.0, 6.9),
    ("P-LASSO", "hqic"): (11.8, 4.0, 1.4),
    ("P-SCAD", "hqic"): (11.9, 4.0, 1.4),
    ("PGSS-LASSO", "hqic"): (11.9, 4.3, 1.8),
    ("PGSS-SCAD", "hqic"): (11.8, 4.3, 1.8),
    ("Exhaustive", "hqic"): (10.5, 3.7, 3.0),
    ("LASSO", "bic"): (14.3, 10.2, 10.2),
    ("SCAD", "bic"): (13.5, 7.6, 5.4),
    ("P-LASSO", "bic"): (16.6, 5.4, 1.0),
    ("P-SCAD", "bic"): (16.5, 5.3, 0.9),
    ("PGSS-LASSO", "bic"): (16.5, 5.3, 1.3),
    ("PGSS-SCAD", "bic"): (16.5, 5.2, 1.3),
    ("Exhaustive", "bic"): (11.1, 3.4, 1.9),
}
# n = 1000, and 12, 18, 24 and 36 terms.
TABLE_2 = {
    ("QMLE", ""): (22.3, 28.6, 31.0, 31.8),
    ("Oracle", ""): (0.1, 0.0, 0.0, 0.0),
    ("LASSO", "bic"): (10.2, 10.0, 9.0, 6.9),
    ("SCAD", "bic"): (7.6, 8.3, 8.2, 7.1),
    ("P-LASSO", "bic"): (5.4, 3.8, 3.2, 2.5),
    ("P-SCAD", "bic"): (5.3, 3.8, 3.2, 2.4),
    ("PGSS-LASSO", "bic"): (5.3, 4.0, 3.4, 2.7),
    ("PGSS-SCAD", "bic"): (5.2, 4.0, 3.4, 2.7),
}
