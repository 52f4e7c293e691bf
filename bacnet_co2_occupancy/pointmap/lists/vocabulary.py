"""The words that point names are made of, by meaning: lower case and without accents.

English and its usual abbreviations come first in each entry, then German, French, Spanish,
Portuguese, Italian, Dutch and the Nordic languages, then other scripts.
"""

_WORDS = {
    # What is measured.
    "co2": """co2 carbondioxide dioxide kohlendioxid kohlenstoffdioxid dioxyde carbonique
        dioxido carbonica biossido kooldioxide koolstofdioxide koldioxid kuldioxid
        karbondioksid karbondioksit hiilidioksidi carbonico diox dwutlenek uhlicity dioxid
        углекислыи углекислого со2 二氧化碳 二酸化炭素 이산화탄소""",
    "c02": "c02",
    "quality": "q quality qual aq iaq aqual qualitat qualitaet qualite calidad kwaliteit kvalitet",
    "ppm": "ppm ppmv",
    "airflow": """airflow airflw airfl airvolume cfm cmh svf luftmenge luftvolumenstrom
        luchtdebiet luftflode luftmengde luftmangde ilmavirta 风量 風量 풍량""",
    "flow": """flow flw flo flowrate volumenstrom durchfluss debit caudal flujo vazao portata
        debiet flode""",
    "damper": """damper dampr damp dmpr dmp dpr klappe registre volet compuerta serranda
        klep spjall spjeld pelti 风阀 ダンパ 댐퍼""",
    "motion": """motion pir presence movement prasenz praesenz prsc bewegung anwesenheit
        mouvement presencia movimiento presenca presenza movimento aanwezigheid beweging
        narvaro tilstedevarelse bevegelse lasnaolo 人感""",
    "occupancy": "occ occupancy occupied occup belegung occupation ocupacion bezetting",
    "people": """occupants occupant people persons person ppl headcount personen personnes
        personas pessoas persone personer 人数""",
    "count": "count counter counted counting cnt number num anzahl zahl zahler nombre aantal",
    "other": """t temp tmp temperature temperatur temperatura temperatuur rh hum humid
        humidity feuchte humidite humedad dewpoint dew enthalpy pressure press druck
        pression dp voltage volts battery batt rssi speed spd valve vlv ventil lux light
        lighting noise power kw kwh energy hours runtime velocity sat dat rat oat mat 温度
        湿度""",
    "gas": """co monoxide monoxid no2 nox so2 o2 o3 oxygen ozone voc tvoc cov ch4 methane h2 h2s
        nh3 ammonia hcho formaldehyde refrigerant refrig freon chlorine tds pm radon""",
    "liquid": """water wtr chw chws chwr hw hws hwr hhw lthw dhw cw cdw glycol steam gas oil
        fuel pump boiler chiller condenser wasser eau agua acqua""",
    # Where in the air's path.
    "zone": "z zn zone zona zon space spc spce indoor inside wall innen ambiance ambiente 室内",
    "room": "room rm raum salle sala ruimte rum rom huone",
    "return": """ra rtn ret retn return returnair abluft abl reprise retour retorno
        ripresa franluft fraluft avtrekk 回风 還気""",
    "exhaust": "ea exh exhaust extract ex fortluft extraction afvoer poisto 排风",
    "supply": """sa su sup supp sply spl supply da disch dischg discharge inlet zuluft zul
        soufflage impulsion mandata toevoer inblaas tilluft tulo 送风 給気""",
    "outdoor": """oa osa outdoor outdoors outside outsideair fresh ambient external
        exterior aussen ausen aul exterieur neuf esterna esterno buiten ute ude ulko 室外 新风
        外気""",
    "mixed": "ma mix mixed mixing recirc bypass relief umluft mischluft",
    # A reading, as opposed to what follows.
    "sensor": """sensor sensors sens sen snsr sns detector detect detected det transmitter
        detection input measured meas actual act reading feedback fb fbk fdbk fuhler fuehler melder
        istwert ist messwert capteur sonde mesure sonda givare anturi 传感器""",
    "state": "s status sts stat state",
    "filler": """nvi nvo local bas active air level lvl lev value val present pv
        concentration conc position pos posn rate ai av bi bv current cur duct carbon of
        de du d di del l luft lucht aire aria wert gehalt konzentration stellung taux
        niveau nivel livello carbone carbono halt niva 浓度 濃度""",
    "summary": "avg average mean filtered",
    # No reading, wherever in the point's own part of the name they stand.
    "setting": """setpoint setpoints setpt setpnt setp stpt stp spt sp spnt limit limits
        lim lmt alarm alarms alm alrm alert warning warn threshold thresh fault flt fail
        failure error offset calibration calib deadband hysteresis delay timer enable
        enabled enb ena disable override ovrd ovr reset pid gain request req rqst
        reduction emission emissions savings saved footprint equivalent schedule sched
        config cfg target desired required reliability available installed multiplier
        integral derivative tuning purge ampel sollwert soll grenzwert grenze schwelle
        storung stoerung freigabe consigne csg seuil alarme defaut limite consigna alarma
        umbral allarme soglia grenswaarde gewenst storing borvarde settpunkt setpunkt larm
        asetus halytys setting stpnt tgt thld thrsh trshld hyst dly tmr rst ofst err lockout
        interlock inhibit cutoff calibrate correction deviation exceed param nci vorgabe warnung
        schaltpunkt fuhrungsgrose abweichung einsparung ausstos regulation depassement alerte
        alerta ajuste setpunt instelling wenswaarde grens grans grense granse asetusarvo nastawa
        zadana zadany уставка авария порог задание 设定 設定 报警 警報 上限 下限 排放 排出
        설정 경보""",
    # No reading straight after CO2; before it they are parts of "Fan Room".
    "suffix": """al en pb pi ti tn xp mx mn gw sm bor trip trigger cut start stop ref reference
        baseline dcv vent ventilation fan relay call flag valid exists option source abc autocal
        altitude corr ofs offs comm percent pct index color colour display red yellow amber green
        units thr avoided intensity tank cylinder leak release injection compressor dosing slope
        change manual sim stage econ economizer above below health controller meldung bilanz
        cons raja prog""",
    # The same, after any quantity: a loop's output, or one of its tuning constants.
    "tuning": "load resp response stroke travel ramp coef coefficient throttling proportional",
    # No reading when next to the quantity; further away they are parts of "High School".
    "qualifier": """max maximum maximal min minimum minimal hi high highest lo low lowest hh ll
        hl upper lower peak set control ctrl ctl cntrl loop lp mode demand dmd design
        nominal nom range span scale zero cal db diff differential delta adj adjust bias band
        factor coeff prop has k kp ki kd eq e kg tons tonnes total ok switch sw select type test
        time net network standby stby unocc unoc fire smoke area size led hoch niedrig regler
        regelung brandschutz maximo minimo massimo
        dif difference minus haut alto bajo hoog laag cool cooling clg heat heating htg""",
    "command": "cmd command output out o c ao signal sig stellsignal befehl commande",
    "building": """school rise bay street st floor hall wing lab office building ground block
        studio centre center theatre theater library gym lobby suite""",
}

MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
