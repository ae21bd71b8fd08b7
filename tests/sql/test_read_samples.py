"""Sheets of coordinates, as R, pandas and spreadsheets save them."""

import gzip

import pytest

from support import refused

EXPECTED = [("007", 1234.5, -20.25), ("Ré 2", 7.0, 0.125), ("b", None, None)]
PLAIN = "ind,x,y\n007,1234.5,-20.25\nRé 2,7,0.125\nb,NA,\n"
QUERY = "SELECT * FROM mapi_read_samples(%s)"


def read(db, content, options=""):
    content = content.encode() if isinstance(content, str) else content
    return [tuple(row.values()) for row in db.rows(f"SELECT ind, x, y FROM mapi_read_samples(%s{options})", content)]


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        gzip.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t").upper().replace("RÉ", "Ré").replace("B", "b"),
        PLAIN.replace(",", " , ") + "\n\n,,\n",
        "Forêt à côté ".encode() + b"\xe9\n" + PLAIN.encode(),
        "sep=|\n" + PLAIN.replace(",", "|"),
        "Field season, 2024\n\n" + PLAIN.replace("\nb", "\n\nind,x,y\nb"),
        "# exported today\n" + "".join(f",{line},\n" for line in PLAIN.splitlines()),
        '"","ind","x","y"\n"1","007",1234.5,-20.25\n"2","Ré 2",7,0.125\n"3","b",NA,NA\n',
        '"";"x";"y"\n"007";1234,5;-20,25\n"Ré 2";7;0,125\n"b";NA;NA\n',
        '"x" "y"\n"007" 1234.5 -20.25\n"Ré 2" 7 1.25e-01\n"b" NA NA\n',
        '"ind" "x" "y"\n"1" "007" 1234,5 -20,25\n"2" "Ré 2" 7 0,125\n"3" "b" NA NA\n',
        ",Sample ID,Y (m),X (m),notes\n0,007,-20.25,1234.5,a; b\n1,Ré 2,0.125,7.0,c; d\n2,b,,,\n",
        "X,id,X.1,Y\n1,007,1234.5,-20.25\n2,Ré 2,7,0.125\n3,b,NA,NA\n",
        "tree;x;y\n007;1.234,5;−20,25\nRé 2;7;0,125\nb;;\n",
        'X,ind,x,y\n1,007,"1,234.5",-20.25\n2,Ré 2,7,0.125\n3,b,#N/A,#N/A\n',
        "007,1234.5,-20.25\nRé 2,7,0.125\nb,NA,NA\n",
    ],
)
def test_everyday_forms(db, content):
    assert read(db, content) == EXPECTED


@pytest.mark.parametrize(
    "content", ["1 2\n3 4\n", "x,y\n1,2\n3,4", '"","x","y"\n"1",1,2\n"2",3,4', "V1;V2\n1;2\n3;4", "0,1\n1,2\n3,4"]
)
def test_ids_name_the_rows_of_a_file_without_any(db, content):
    assert read(db, content, ", ids => '{a,b}'") == [("a", 1, 2), ("b", 3, 4)]


def test_other_columns_and_the_srid(db):
    content = b"Name,Pop,Latitude,Longitude,errRad\na,north,45.5,3,20\n"
    query = "SELECT ind, err_rad, population, ST_AsEWKT(geom) FROM mapi_read_samples(%s, %s)"
    assert tuple(db.rows(query, content, None)[0].values()) == ("a", 20, "north", "SRID=4326;POINT(3 45.5)")
    assert db.rows(query, content, 4258)[0]["st_asewkt"] == "SRID=4258;POINT(3 45.5)"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"PK\x03\x04....", "CSV"),
        (gzip.compress(PLAIN.encode())[:-9], "cut short"),
        (b"ind,x,y\n", "no samples"),
        (b"ind,x,y\na,1,2\nb,3,4\nTotal,4,6\n", ["line 4", "totals"]),
        (b"1 2\n3 4\n", "ids"),
        (b"ind,a,b\ns,1,2\n", ["line 1", "x and y"]),
        (b"ind,x,y\n\na,1,2\nb,1\n", ["line 4", "3 fields"]),
        (b"ind,x,y\na,1,5,2,5\nb,1,2\n", ["line 2", "found 5"]),
        (b"ind,x,y\r\na,1,2\r\nb,12 m,2\r\n", ["line 3", "12 m"]),
        (b'ind,x,y\na,1,2\n"b,1,2\nc,1,2\n', ["line 3", "quote"]),
        (b"ind\tx\ty\na\t1,234\t5\n", ["line 2", "ambiguous"]),
        (b"ind,lon,lat\na,737327,1442096\n", ["lon/lat", "srid"]),
        (b"ind,lon,lat\na,45,120\n", "swapped"),
        (b"id,lat,lon\na,8.5 W,41 N\n", ["line 2", "hemisphere"]),
        (b"id x y\nOak 1 10 20\nOak 2 30 40\n", ["line 2", "found 4"]),
    ],
)
def test_refusals(db, content, words):
    refused(db, QUERY, content, says=words)


def test_ids_that_do_not_fit(db):
    refused(db, "SELECT * FROM mapi_read_samples(%s, ids => '{a}')", b"1 2\n3 4\n", says=["1 elements", "2 rows"])
    refused(db, "SELECT * FROM mapi_read_samples(%s, ids => '{a,b,c}')", PLAIN.encode(), says="ids of its own")
