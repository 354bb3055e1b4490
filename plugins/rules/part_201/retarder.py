"""40 CFR 201.14: retarders."""

from railnoised_plugins.rules.part_201.yard_sounds import YardSounds, example


class Retarder(YardSounds):
    """Retarder squeal on receiving property: an adjusted average maximum of at most 83 dB(A).

    Takes the highest Fast level of 30 or more consecutive sounds in 60 to 240 minutes, each 10 dB
    over the level just before it. The tolerance is 2 dB, or 6 with a class 2 meter.
    """

    title = "Retarders"
    regulation = "40 CFR 201.14"
    example = example(84.0)

    limit = 83.0  # 201.14
    class_2_correction = 4.0  # 201.22(a), Table 1
    procedure = "40 CFR 201.26(a)"
    sounds = "retarder sounds"
