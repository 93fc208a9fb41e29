"""Where each set lives on PhysioNet, which of its files are needed, and who made it."""

from dataclasses import dataclass

_ODC_BY = "Open Data Commons Attribution License 1.0"


@dataclass(frozen=True)
class Dataset:
    """A set whose files are all downloaded into one folder called `name`."""

    name: str
    contents: str
    project: str
    """Its folder on PhysioNet, with the version."""
    files: str
    """A regular expression for the paths that are needed, within the project and within its archives."""
    megabytes: int
    """Roughly what is downloaded."""
    credit: str
    licence: str = _ODC_BY
    checksums: tuple[tuple[str, str], ...] = ()
    """Each file's path and SHA-256, for a project that publishes no list of them."""
    header_note: str = ""
    """If given, a regular expression that a record's header must contain for it to be kept."""

    @property
    def page(self) -> str:
        return f"https://physionet.org/content/{self.project}/"


DATASETS = {
    dataset.name: dataset
    for dataset in (
        Dataset(
            "cinc2017",
            "8,528 handheld lead I strips, labelled by rhythm",
            "challenge-2017/1.0.0",
            r"training2017\.zip|REFERENCE-v3\.csv|training2017/A\d{5}\.(hea|mat)",
            100,
            "Clifford and others 2017; recordings from AliveCor",
            checksums=(
                ("training2017.zip", "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255"),
                ("REFERENCE-v3.csv", "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b"),
            ),
        ),
        Dataset(
            "mitdb",
            "48 half-hours with every beat and rhythm labelled",
            "mitdb/1.0.0",
            r"\d{3}\.(hea|dat|atr)",
            95,
            "Moody and Mark 2001",
        ),
        Dataset(
            "afpdb",
            "Half-hours just before AF, far from it, and without it",
            "afpdb/1.0.0",
            r"[np]\d\dc?\.(hea|dat|qrs)",
            110,
            "Moody and others 2001",
        ),
        Dataset(
            "afdb",
            "Beats and rhythms of 25 ten-hour records with AF",
            "afdb/1.0.0",
            r"\d{5}\.(hea|atr|qrs|qrsc)",
            3,
            "Moody and Mark 1983",
        ),
        Dataset(
            "ltafdb",
            "Beats and rhythms of day-long records with AF",
            "ltafdb/1.0.0",
            r"\d+\.(hea|atr)",
            20,
            "Petrutiu, Sahakian and Swiryn 2007",
        ),
        Dataset(
            "nsrdb",
            "Beats of 18 healthy people over a day",
            "nsrdb/1.0.0",
            r"\d{5}\.(hea|atr)",
            4,
            "Beth Israel Hospital",
        ),
        Dataset(
            "sddb",
            "Beats of 23 Holters, most with cardiac arrest",
            "sddb/1.0.0",
            r"\d\d\.(hea|atr|ari)",
            10,
            "Greenwald 1986",
        ),
        Dataset(
            "aftdb",
            "30 minutes of AF that goes on or stops",
            "aftdb/1.0.0",
            r"learning-set/[nst]\d\d\.(hea|dat|qrs)",
            1,
            "Moody 2004",
        ),
        Dataset(
            "ludb",
            "Ten-second 12-lead ECGs with their waves marked",
            "ludb/1.0.1",
            r"data/\d+\.(hea|dat|i|ii|v1)",
            25,
            "Kalyakulina and others 2020",
        ),
        Dataset(
            "chapman_af",
            "Ten-second 12-lead ECGs, all AF",
            "ecg-arrhythmia/1.0.0",
            # The first thousand or so records, up to JS01052, whose header is damaged at the source.
            r"WFDBRecords/\d+/\d+/JS0(0\d{3}|10[0-4]\d|105[01])\.(hea|mat)",
            35,
            "Zheng, Guo and Chu 2022",
            "Creative Commons Attribution 4.0",
            header_note=r"Dx:.*\b164889003\b",  # Atrial fibrillation in SNOMED CT.
        ),
        Dataset(
            "cudb",
            "35 records with ventricular tachycardia or fibrillation",
            "cudb/1.0.0",
            r"cu\d\d\.(hea|dat|atr)",
            7,
            "Nolle and others 1986",
        ),
        Dataset(
            "nstdb",
            "Baseline, electrode and muscle noise",
            "nstdb/1.0.0",
            r"(bw|em|ma)\.(hea|dat)",
            6,
            "Moody, Muldrow and Mark 1984",
        ),
    )
}
