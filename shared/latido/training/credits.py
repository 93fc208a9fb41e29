"""Who recorded and labelled each public set, for the models' cards."""

CREDITS = {
    "afpdb": "PAF Prediction Challenge Database (Moody and others 2001; PhysioNet; ODC-By 1.0)",
    "aftdb": "AF Termination Challenge Database (Moody 2004; PhysioNet; ODC-By 1.0)",
    "chapman_af": "AF records of the Chapman ECG database (Zheng, Guo and Chu 2022; PhysioNet; CC BY 4.0)",
    "cinc2017": "PhysioNet/CinC Challenge 2017 (Clifford and others 2017; recordings donated by AliveCor)",
    "cudb": "Creighton University Ventricular Tachyarrhythmia Database (Nolle and others 1986; PhysioNet)",
    "ltafdb": "Long Term AF Database (Petrutiu, Sahakian and Swiryn 2007; PhysioNet)",
    "ludb": "Lobachevsky University ECG Database (Kalyakulina and others 2020; PhysioNet; ODC-By 1.0)",
    "mitdb": "MIT-BIH Arrhythmia Database, without DS2 (Moody and Mark 2001; PhysioNet)",
    "nstdb": "MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark 1984; PhysioNet)",
}
