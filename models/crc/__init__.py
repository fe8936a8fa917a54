"""The model of colorectal cancer that three studies share.

Their papers use MISCAN-Colon, a closed microsimulation. This is our own cohort model of the same
disease process, calibrated to natural history and to the rows in params/crc/fitted_rows.csv.

inputs reads params/; risk gives the strata of personal risk; adenomas, cancer and care declare the
three parts of the disease; screening has the tests; course joins them; calibration fits them.

The package lesions is a second model of the disease, in individuals; diseases chooses between them.
"""
