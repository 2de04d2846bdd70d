"""Tables in the layouts of statistical offices and vendors. All figures are made up."""

from tests.sources.helpers import rows


def table(batch):
    """{series: [(period, value), ...]}, with periods as 2020-01."""
    found = {}
    for series, period, value, _ in rows(batch):
        found.setdefault(series, []).append((period[:7], value))
    return found


A = [("2019-10", 1.5), ("2020-01", 2.5), ("2020-04", 3.5)]
B = [("2019-10", 4), ("2020-01", 5), ("2020-04", 6)]

#: The same two quarterly series, and the ids that they get.
LAYOUTS = {
    "across": ("name,2019Q4,2020Q1,2020Q2\na,1.5,2.5,3.5\nb,4,5,6\n", "a", "b"),
    "across, newest first, with notes": (
        "Output\nUpdated:,2020-09-01\n,2020-Q2,2020-Q1,2019-Q4\na,3.5,2.5,1.5\n"
        "b,6,5,4\nSource: us\n",
        "a",
        "b",
    ),
    "across, with codes and their names": (
        "Country Name,Country Code,Series Name,Series Code,2019Q4 [YR2019Q4],2020Q1 [YR2020Q1],"
        "2020Q2 [YR2020Q2]\nAland,AL,Pay,P.1,1.5,2.5,3.5\nBland,BL,Pay,P.1,4,5,6\n",
        "AL.P.1",
        "BL.P.1",
    ),
    "across, with flags in columns": (
        "Dataset:,Pay [pay_q__custom_7]\nLast updated:,12/11/2024 23:00\nSex,,Total\n"
        "TIME,2019-Q4,,2020-Q1,,2020-Q2,\nGEO (Labels),,,,,,\nAland,1.5,,2.5,b,3.5,p\n"
        "Bland,4,,5,,6,\nSpecial value\n:,not available\nb,break in time series\n",
        "PAY_Q.Total.Aland",
        "PAY_Q.Total.Bland",
    ),
    "across, with codes between commas": (
        "freq,geo\\TIME_PERIOD\t2019-Q3 \t2019-Q4 \t2020-Q1 \t2020-Q2 \n"
        "Q,AL\t: c\t1.5 \t2.5 e\t3.5 bp\nQ,BL\t: \t4 \t5 \t6 \n",
        "Q.AL",
        "Q.BL",
    ),
    "across, with years over quarters": (
        "Line,,2019,2020,\n,,Q4,Q1,Q2\n1,a,1.5,2.5,3.5\n2,b,4,5,6\n",
        "a",
        "b",
    ),
    "across, with the measure in each heading": (
        "region;Pay 2019K4;Pay 2020K1;Pay 2020K2;Jobs 2019K4;Jobs 2020K1;Jobs 2020K2\n"
        "North;1,5;2,5;3,5;4;5;6\n",
        "North.Pay",
        "North.Jobs",
    ),
    "across, with the measures above": (
        ";Pay;;;Jobs;;\n;2020T2;2020T1;2019T4;2020T2;2020T1;2019T4\nTotal;3,5;2,5;1,5;6;5;4\n",
        "Total.Pay",
        "Total.Jobs",
    ),
    "across, under headings": (
        ",2019Q4,2020Q1,2020Q2\nExports,,,\nGoods,1.5,2.5,3.5\nImports,,,\nGoods,4,5,6\n",
        "Exports.Goods",
        "Imports.Goods",
    ),
    "across, with merged labels": (
        "country,measure,2019Q4,2020Q1,2020Q2\nAL,pay,1.5,2.5,3.5\n,jobs,4,5,6\n",
        "AL.pay",
        "AL.jobs",
    ),
    "across, with rows of flags": (
        "Libellé;idBank;Dernière mise à jour;Période;2019-T4;2020-T1;2020-T2\n"
        "Paie;001;30/08/2020 07:30;;1.5;2.5;3.5\nCodes;;;;A;A;P\n"
        "Emploi;002;30/08/2020 07:30;;4;5;6\n",
        "001",
        "002",
    ),
    "years across, quarters down": (
        "name,part,2019,2020\na,Q1,,2.5\na,Q2,,3.5\na,Q4,1.5,\nb,Q1,,5\nb,Q2,,6\nb,Q4,4,\n",
        "a",
        "b",
    ),
    "a year a row": (
        "Series ID,Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual\na,2019,,,,1.5,9\na,2020,2.5,3.5,,,\n"
        "b,2019,,,,4,9\nb,2020,5,6,,,\n",
        "a",
        "b",
    ),
    "ids among details": (
        "Title,Pay,Jobs\nFrequency,Quarter,Quarter\nPublication date,03-Sep-2020,03-Sep-2020\n"
        "Series ID,A1,B1\n31/12/2019,1.5,4\n31/03/2020,2.5,5\n30/06/2020,3.5,6\n",
        "A1",
        "B1",
    ),
    "ids over columns of flags": (
        "Libellé;Paie;Codes;Emploi;Codes\nidBank;001;;002;\nDernière mise à jour;30/08/2020;;"
        "30/08/2020;\nPériode;;;;\n2020-T2;3.5;P;6;A\n2020-T1;2.5;A;5;A\n2019-T4;1.5;A;4;A\n",
        "001",
        "002",
    ),
    "keys over details": (
        ",X.Q.A,X.Q.A_FLAGS,X.Q.B\n,Pay,,Jobs\nunit,EUR,,one\nlast update,2020-09-02 13:40:39,,"
        "2020-09-03 13:40:39\n2019-Q4,1.5,,4\n2020-Q1,2.5,,5\n2020-Q2,3.5,Provisional,6\n",
        "X.Q.A",
        "X.Q.B",
    ),
    "names over units": (
        "Prices\n,Oil,Gas\n,($/bbl),($/mmbtu)\n2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "Oil",
        "Gas",
    ),
    "names under headings": (
        ",Aland,Bland\n,Pay,Pay\n2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "Aland",
        "Bland",
    ),
    "prices under a ticker": (
        "Price,Close,Open\nTicker,ABC,ABC\nDate,,\n2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "ABC_CLOSE",
        "ABC_OPEN",
    ),
    "codes under names": (
        "Name,PAY VOLA,JOBS VOLA\nCode,ALPAY,ALJOB\nCURRENCY,E,E\nQ4 2019,1.5,4\nQ1 2020,2.5,5\n"
        "Q2 2020,3.5,6\n",
        "ALPAY",
        "ALJOB",
    ),
    "details with a point before them": (
        "20194 *Q,PAY@X,JOB@X\n.DESC,Pay,Jobs\n.T1,Q1-1990,Q1-1990\n.LSM,Sep-01-2020,Sep-01-2020\n"
        "2019Q4,1.5,4\n2020Q1,2.5,5\n2020Q2,3.5,6\n",
        "PAY@X",
        "JOB@X",
    ),
    "years beside quarters": (
        "Tabelle: 12345-0002\n;;Lohn;Stellen\n;;2015=100;in (%)\n2019;4. Quartal;1,5;4\n"
        "2020;1. Quartal;2,5;5\n;2. Quartal;3,5;6\n__________\nStand: 01.09.2020\n",
        "12345-0002.Lohn",
        "12345-0002.Stellen",
    ),
    "quarters by their months": (
        "Real\n,Pay,Jobs\n2019/10-12.,1.5,4\n2020/ 1- 3.,2.5,5\n4- 6.,3.5,6\n*Notes\n",
        "Pay",
        "Jobs",
    ),
    "side by side": (
        "date,a,,date,b\n2019Q4,1.5,,2020Q2,6\n2020Q1,2.5,,2020Q1,5\n2020Q2,3.5,,2019Q4,4\n",
        "a",
        "b",
    ),
    "side by side under tickers": (
        "A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n2019-12-31,1.5,,2019-12-31,4\n"
        "2020-03-31,2.5,,2020-03-31,5\n2020-06-30,3.5,,2020-06-30,6\n",
        "A Index.PX_LAST",
        "B Index.PX_LAST",
    ),
    "a panel of countries": (
        "country,year,quarter,pay\nAL,2019,4,1.5\nAL,2020,1,2.5\nAL,2020,2,3.5\nBL,2019,4,4\n"
        "BL,2020,1,5\nBL,2020,2,6\n",
        "AL.pay",
        "BL.pay",
    ),
    "dimensions of any name": (
        "CubeId;pay\nPublishingDate;2020-09-01 14:30\n\nDate;D0;Value\n2019-Q4;A;1.5\n"
        "2020-Q1;A;2.5\n"
        "2020-Q2;A;3.5\n2019-Q4;B;4\n2020-Q1;B;5\n2020-Q2;B;6\n",
        "pay.A",
        "pay.B",
    ),
    "dimensions, each with its name": (
        "LOCATION,Country,SUBJECT,Subject,TIME,Time,PowerCode Code,PowerCode,Value,Flag Codes\n"
        + "".join(
            f"{code},{code}and,P,Pay,{period},{period},0,Units,{value},\n"
            for code, numbers in (("AL", (1.5, 2.5, 3.5)), ("BL", (4, 5, 6)))
            for period, value in zip(("2019-Q4", "2020-Q1", "2020-Q2"), numbers, strict=True)
        ),
        "AL.P",
        "BL.P",
    ),
    "the quarter as a dimension": (
        "time;1_variable_attribute_code;1_variable_attribute_label;value;value_variable_code\n"
        "2019;QUART4;4. Quartal;1,5;A\n2020;QUART1;1. Quartal;2,5;A\n2020;QUART2;2. Quartal;3,5;A\n"
        "2019;QUART4;4. Quartal;4;B\n2020;QUART1;1. Quartal;5;B\n2020;QUART2;2. Quartal;6;B\n",
        "A",
        "B",
    ),
    "a panel numbered by codes": (
        "firm,period,pay\n7,2019Q4,1.5\n7,2020Q1,2.5\n7,2020Q2,3.5\n"
        "9,2019Q4,4\n9,2020Q1,5\n9,2020Q2,6\n",
        "7.pay",
        "9.pay",
    ),
    "a label that repeats the period": (
        "year,period,label,a,b\n2019,Q04,2019 Qtr4,1.5,4\n2020,Q01,2020 Qtr1,2.5,5\n"
        "2020,Q02,2020 Qtr2,3.5,6\n",
        "a",
        "b",
    ),
    "across, under the word for a quarter": (
        "Setor;Trimestre\n;4º trimestre 2019;1º trimestre 2020;2º trimestre 2020\n"
        "a;1,5;2,5;3,5\nb;4;5;6\nFonte: nós, em, April 2024\n",
        "a",
        "b",
    ),
    "period ends beside the periods": (
        "DATE,TIME PERIOD,Pay (X.Q.A),Jobs (X.Q.B)\n2019-12-31,2019Q4,1.5,4\n"
        "2020-03-31,2020Q1,2.5,5\n"
        "2020-06-30,2020Q2,3.5,6\n",
        "X.Q.A",
        "X.Q.B",
    ),
    "flags and percent signs": (
        "date,a,b\n2019Q4,1.5%,4 r\n2020Q1*,2.5 %,5(P)\n2020Q2 p,3.5%,6*\n",
        "a",
        "b",
    ),
    "a list of records": (
        '[{"date":"2019Q4","a":1.5,"b":4},{"date":"2020Q1","a":2.5,"b":5},'
        '{"date":"2020Q2","a":"3.5","b":6}]',
        "a",
        "b",
    ),
}


RELEASE = (
    "Title,Pay\nCDID,ABCD\nUnit,m\nRelease date,02-09-2020\nNext release,1 October 2020\n"
    "Important notes,\n2018,10\n2019,20\n2019 Q4,1\n2020 Q1,2\n2020 JAN,3\n2020 FEB,4\n"
)
