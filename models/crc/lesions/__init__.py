"""Colorectal cancer lesion by lesion, in individuals and in continuous time.

It follows what the three papers say of MISCAN-Colon, but it is our own model: we have not seen
MISCAN's code, and the rules that join its published numbers are partly inferred.

lesion declares how a lesion arises and grows; examinations has the tests and surveillance; care has
diagnosis, survival and the phases of care; course joins them into a person's life. inputs reads
params/crc/lesions/, calibration fits the model, and trials sets it beside independent results.
"""
