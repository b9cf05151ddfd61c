//! A probabilistic grammar over the Penn Treebank's tags.

/// Each phrase's tag, and its expansions as `WEIGHT TAG...`, separated by `|`. A tag without an entry is
/// a part of speech. The weights are rounded estimates for written English.
///
/// Taking the first expansion of every phrase always ends, which is how depth is bounded.
pub(super) const PHRASES: &[(&str, &str)] = &[
    (
        "EMPTY",
        "770 S _PERIOD_ | 40 _BACKQUOTES_ S _PERIOD_ _QUOTES_ | 90 S _COMMA_ CC S _PERIOD_ | 45 SINV \
         | 10 SBARQ | 5 SQ _PERIOD_ | 25 NP _PERIOD_ | 10 FRAG | 3 INTJ _PERIOD_ | 2 X",
    ),
    (
        "S",
        "590 NP VP | 225 VP | 50 PP _COMMA_ NP VP | 22 ADVP _COMMA_ NP VP | 28 NP ADVP VP | 20 CC NP VP \
         | 16 SBAR _COMMA_ NP VP | 14 S _COMMA_ NP VP | 10 S CC S | 6 S _COLON_ S | 12 NP ADJP | 5 NP NP \
         | 4 PP NP VP | 3 NP PRN VP | 2 JJ NP VP | 1 LST NP VP | 2 RB NP VP | 1 INTJ _COMMA_ NP VP",
    ),
    (
        "VP",
        "45 VBD NP | 85 TO VP | 62 VB NP | 50 MD VP | 36 VBZ NP | 45 VBN PP | 32 VBG NP | 32 VBD VP \
         | 22 VBP NP | 24 VBP VP | 30 VBZ VP | 20 VB VP | 20 VP CC VP | 26 VB NP PP | 22 VBD NP PP \
         | 36 VBD SBAR | 14 VBZ SBAR | 8 VBP SBAR | 7 VB SBAR | 18 VBD S | 12 VBZ S | 8 VBP S | 10 VB S \
         | 12 VBN S | 7 VBG S | 20 VBD PP | 18 VB PP | 15 VBG PP | 10 VBZ PP | 7 VBP PP | 14 VBN NP \
         | 22 VBN NP PP | 10 VBN PP PP | 7 VBD PP PP | 11 VBG NP PP | 15 VBZ ADJP | 10 VBP ADJP \
         | 10 VBD ADJP | 9 VB ADJP | 16 VB | 16 VBN | 12 VBD | 8 VBZ | 6 VBG | 5 VBP | 7 MD RB VP \
         | 5 MD ADVP VP | 7 VBZ RB VP | 6 VBP RB VP | 6 VBD RB VP | 6 VBZ ADVP VP | 7 VB PRT NP \
         | 4 VBD PRT NP | 8 VB NP ADVP | 6 VBD ADVP | 6 ADVP VBN PP | 6 VB NP SBAR | 5 VBD NP _COMMA_ S \
         | 4 VB NP S | 3 VBD NP NP | 2 VP CONJP VP | 1 VBZ UCP",
    ),
    (
        "NP",
        "100 DT NN | 75 PRP | 120 NP PP | 50 NN | 50 NNP | 42 NNS | 38 DT JJ NN | 42 NNP NNP | 16 DT NNS \
         | 24 NP SBAR | 26 JJ NNS | 17 JJ NN | 12 DT | 20 DT NN NN | 14 NN NNS | 9 NN NN | 18 NP CC NP \
         | 14 NP VP | 12 NP _COMMA_ NP _COMMA_ | 7 NP _COMMA_ SBAR | 13 PRP_DOLLAR_ NN | 7 PRP_DOLLAR_ NNS \
         | 6 PRP_DOLLAR_ JJ NN | 14 CD | 15 CD NN | 13 CD NNS | 12 QP | 5 QP NNS | 8 _DOLLAR_ CD \
         | 11 NNP NNP NNP | 8 DT NNP | 8 DT NNP NNP | 8 NNP POS | 5 DT NN POS | 11 NP NN | 5 NP JJ NN \
         | 8 DT JJ NNS | 7 DT JJ NN NN | 5 DT JJ JJ NN | 7 DT ADJP NN | 4 ADJP NNS | 5 NP ADJP | 8 NP PP PP \
         | 6 NP PRN | 4 DT VBN NN | 4 VBN NNS | 3 VBG NNS | 2 DT VBG NN | 5 NN CC NN | 3 NNS CC NNS \
         | 4 EX | 3 JJR NNS | 3 DT JJS NN | 3 NNP NNPS | 1 PDT DT NNS | 3 DT NN S | 2 DT NN SBAR \
         | 4 NP _COMMA_ NP CC NP | 3 NP ADVP | 2 NP _COLON_ NP | 1 DT NX | 1 NAC NN | 1 FW FW | 1 SYM CD \
         | 1 DT UCP NN | 1 NP RRC | 1 _POUND_ CD | 2 DT NN HYPH NN",
    ),
    (
        "PP",
        "810 IN NP | 85 TO NP | 42 IN S | 8 IN SBAR | 9 ADVP IN NP | 9 IN PP | 7 PP CC PP | 4 IN ADJP \
         | 6 VBG NP | 4 VBG PP | 3 VBN PP | 5 JJ IN NP | 4 IN ADVP | 4 IN",
    ),
    (
        "SBAR",
        "360 IN S | 260 S | 250 WHNP S | 90 WHADVP S | 14 WHPP S | 8 RB IN S | 6 IN IN S | 10 SBAR CC SBAR \
         | 2 SINV",
    ),
    (
        "ADJP",
        "300 JJ | 140 RB JJ | 120 JJ PP | 45 JJ CC JJ | 65 JJ S | 45 RBR JJ | 25 NN HYPH VBN | 30 RB VBN \
         | 20 ADJP CC ADJP | 22 RBS JJ | 30 ADJP PP | 22 RB JJ PP | 25 JJ SBAR | 15 ADJP SBAR | 25 JJR \
         | 12 RB JJR | 25 CD NN | 14 NP JJ | 10 VBN PP | 10 QP",
    ),
    (
        "ADVP",
        "770 RB | 70 RB RB | 35 RB PP | 25 RBR | 10 RP | 30 NP RB | 8 RB CC RB | 12 ADVP PP | 10 ADVP SBAR \
         | 12 RBR RB | 10 IN JJS | 8 RB NP",
    ),
    ("QP", "45 _DOLLAR_ CD CD | 15 CD CD | 15 RB CD | 10 JJR IN CD | 8 CD TO CD | 7 IN CD"),
    (
        "PRN",
        "55 _LRB_ NP _RRB_ | 10 _LRB_ PP _RRB_ | 15 _COMMA_ S _COMMA_ | 15 _COLON_ NP _COLON_ \
         | 5 _LRB_ S _RRB_",
    ),
    ("WHNP", "58 WDT | 34 WP | 3 WP_DOLLAR_ NN | 3 WDT NN | 1 WHADJP NNS | 1 NP WHPP"),
    ("WHADVP", "95 WRB | 5 WRB RB"),
    ("WHADJP", "1 WRB JJ"),
    ("WHPP", "9 IN WHNP | 1 TO WHNP"),
    ("SINV", "60 _BACKQUOTES_ S _COMMA_ _QUOTES_ VP NP _PERIOD_ | 25 VP VBZ NP | 10 VBD NP VP | 5 MD NP VP"),
    ("SBARQ", "6 WHNP SQ _PERIOD_ | 4 WHADVP SQ _PERIOD_"),
    ("SQ", "30 VBZ NP | 30 VBP NP VP | 20 MD NP VP | 20 VP"),
    ("FRAG", "4 NP _PERIOD_ | 3 PP _PERIOD_ | 2 ADJP _PERIOD_ | 1 SBAR _PERIOD_"),
    ("PRT", "1 RP"),
    ("INTJ", "1 UH"),
    ("LST", "1 LS _RRB_"),
    ("CONJP", "6 RB RB IN | 4 RB IN"),
    ("UCP", "5 JJ CC NN | 3 ADJP CC NP | 2 ADJP CC PP"),
    ("NX", "5 NN | 3 JJ NN | 2 NX CC NX"),
    ("NAC", "7 NNP _COMMA_ NNP _COMMA_ | 3 NNP PP"),
    ("RRC", "1 ADVP PP"),
    ("X", "1 SYM"),
];

/// The words of the closed classes. Other parts of speech draw on the common vocabulary.
pub(super) const CLOSED_CLASSES: &[(&str, &str)] = &[
    ("DT", "the the the the a a an this some"),
    ("IN", "of of in in for on with at by from that as"),
    ("TO", "to"),
    ("CC", "and and and or but"),
    ("MD", "will would can could may should"),
    ("PRP", "it he she they we you I"),
    ("PRP_DOLLAR_", "its his her their our"),
    ("WDT", "which that"),
    ("WP", "who what"),
    ("WP_DOLLAR_", "whose"),
    ("WRB", "when where how why"),
    ("EX", "there"),
    ("POS", "'s"),
    ("RP", "up out off down"),
    ("CD", "one two three 10 15 25 100 1989 million"),
    ("HYPH", "-"),
    ("_COMMA_", ","),
    ("_PERIOD_", "."),
    ("_COLON_", ": ; --"),
    ("_LRB_", "("),
    ("_RRB_", ")"),
    ("_BACKQUOTES_", "``"),
    ("_QUOTES_", "''"),
    ("_DOLLAR_", "$"),
    ("_POUND_", "#"),
];
