"""The science: arrays and frozen parameters in, arrays out.

Arrays are (rows, columns); on a swath, rows run along the track. Fields are float32 with NaN for
missing, temperatures are kelvin, angles are degrees and times are UTC.
"""
