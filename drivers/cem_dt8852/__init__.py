"""The CEM DT-8852 sound level meter and its rebadged twins."""
