"""The filters and detectors inside the software meter."""
