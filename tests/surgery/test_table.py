import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from latido.errors import LatidoError
from latido.surgery import Member, Procedure, read_table
from latido.surgery.export import empty_table, members_table
from latido.surgery.files import EcgNames
from latido.surgery.variables import VARIABLES
from latido.surgery.wording import Words

ENGLISH = """patient,file,outcome,age,sex,weight (kg),height,EuroSCORE,LA diameter (mm),AF duration (years)
007,a.hea,SR,61,F,70.5,165,3.5,45,2
8,,AF,NA,M,,180,,52,
"""
SPANISH = """Cirugía de Maze, 2024;;;

Nº de paciente;Nombre;Archivo;Recidiva al alta;Edad (años);Sexo;Peso;Talla (m);Euroscore II;\
Diámetro de la aurícula izquierda (cm);Tiempo en FA (meses)
007;"Pérez; Ana";a.hea;No;61;M;70,5;1,65;3,5 %;4,5;24
8;Luis;-;Sí;n/d;H;;1,8;;5,2;
;;;
Media;;;;61
"""
FIRST = {"age": 61, "female": 1, "weight_kg": 70.5, "height_cm": 165, "euroscore": 3.5, "la_diameter_mm": 45}
MEMBERS = [
    Member(code="007", outcome="success", clinical=FIRST | {"af_months": 24}),
    Member(code="8", outcome="failure", clinical={"female": 0, "height_cm": 180, "la_diameter_mm": 52}),
]


def read(tmp_path, content, *extras, procedure=Procedure.COX_MAZE):
    (path := tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, procedure, extras)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [ENGLISH, SPANISH])
def test_either_language_gives_the_same_patients_and_no_names(tmp_path, text, encoding):
    table = read(tmp_path, text.encode(encoding))
    assert [(row.member, row.file) for row in table.rows] == list(zip(MEMBERS, ["a.hea", None], strict=True))
    assert "Ana" not in table.model_dump_json()
    assert table.rows[0].member.values["bmi"] == 25.9


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    sheet.append(["Paciente", "EuroSCORE", "Ritmo sinusal", "Creatinina"])
    sheet.append([7, 0.035, True, 1.125])
    sheet["A2"].number_format, sheet["B2"].number_format = "000", "0.0%"
    book.save(path := tmp_path / "t.xlsx")
    (row,) = read_table(path, Procedure.CARDIOVERSION, ["creatinina"]).rows
    assert row.member == Member(
        code="007", outcome="success", clinical={"euroscore": 3.5, "creatinina": 1.125}
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("patient,outcome\na,1", "could mean either outcome"),
        ("patient,outcome\na,died", "row 2: in 'outcome', 'died' is not an outcome"),
        ("patient,outcome\na,terminated", "must be spontaneous termination"),
        ("patient,sex\na,1", "which sex 1 is"),
        ("patient,sex\na,M", "M may be male or mujer"),
        ("patient,diabetes\na,+", "not yes or no"),
        ("patient,age\na,999", "outside 1 to 120"),
        ("patient,age\na,60\nA,61", "row 3: it has the same patient as row 2"),
        ("patient,ecg\na,x.edf\nb,X.edf", "same ECG file"),
        ("patient,weight\na,70,5", "more cells than the heading"),
        ("patient,age\n,60", "needs a code"),
        ("patient,age,edad\na,1,1", "mean the same"),
        ("patient,age\n", "0 patients"),
        ("time,mV\n0,1", "no row of headings"),
        ("patient,age\n" + "".join(f"{n},60\n" for n in range(1001)), "1 to 1,000"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (b"PK\x03\x04", "damaged"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(LatidoError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("language", ["en", "es"])
def test_the_template_and_the_export_are_read_back(tmp_path, language):
    filled = read(tmp_path, empty_table(Words(language)) + b"a\n")
    assert (set(filled.columns.values()), filled.ignored) == ({"code", "ecg", "outcome", *VARIABLES}, [])
    members = [*MEMBERS, Member(code="=c", clinical={"urea": 1.125})]
    table = read(tmp_path, members_table(members, Procedure.OTHER, Words(language)), "urea")
    assert [row.member for row in table.rows] == members


def test_a_file_is_found_whatever_its_case_folder_or_suffix(tmp_path):
    rows = read(tmp_path, "id,ecg\n1,C:\\ecg\\A.EDF\n2,b\n3,c.dat\nd,\n5,e\n").rows
    names = EcgNames(["a.edf", "b.hea", "b.dat", "c.hea", "c.dat", "D.xml"])
    assert [names.find(row) for row in rows] == ["a.edf", "b.hea", "c.hea", "D.xml", None]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(SPANISH)), st.text(max_size=12) | st.sampled_from(['"', "1e99", ";", "\n", "inf"]))
def test_a_damaged_table_is_read_or_refused_but_never_crashes(tmp_path, at, junk):
    try:
        assert read(tmp_path, SPANISH[:at] + junk + SPANISH[at:]).rows
    except LatidoError as error:
        assert str(error)
