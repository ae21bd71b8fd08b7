//! The articles that a methods paragraph may cite.

/// Each is the citation as a sentence has it, and the full reference.
const ARTICLES: &[(&str, &str)] = &[
    (
        "Benjamini and Yekutieli 2001",
        "Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under \
         dependency. Annals of Statistics 29:1165.",
    ),
    (
        "Bishop et al. 2023",
        "Bishop, Chambers and Wang (2023). Generating continuous maps of genetic diversity using moving windows. \
         Methods in Ecology and Evolution 14:1175.",
    ),
    (
        "Clarke et al. 2002",
        "Clarke, Rothery and Raybould (2002). Confidence limits for regression relationships between distance matrices: \
         estimating gene flow with distance. Journal of Agricultural, Biological, and Environmental Statistics 7:361.",
    ),
    (
        "Dutilleul 1993",
        "Dutilleul (1993). Modifying the t test for assessing the correlation between two spatial processes. \
         Biometrics 49:305.",
    ),
    (
        "Halko et al. 2011",
        "Halko, Martinsson and Tropp (2011). Finding structure with randomness: probabilistic algorithms for \
         constructing approximate matrix decompositions. SIAM Review 53:217.",
    ),
    (
        "Hudson et al. 1992",
        "Hudson, Slatkin and Maddison (1992). Estimation of levels of gene flow from DNA sequence data. Genetics \
         132:583.",
    ),
    (
        "Lavigne et al. 2010",
        "Lavigne, Ricci, Franck and Senoussi (2010). Spatial analyses of ecological count data: a density map \
         comparison approach. Basic and Applied Ecology 11:734.",
    ),
    (
        "Loiselle et al. 1995",
        "Loiselle, Sork, Nason and Graham (1995). Spatial genetic structure of a tropical understory shrub, \
         Psychotria officinalis (Rubiaceae). American Journal of Botany 82:1420.",
    ),
    (
        "Manichaikul et al. 2010",
        "Manichaikul et al. (2010). Robust relationship inference in genome-wide association studies. \
         Bioinformatics 26:2867.",
    ),
    (
        "Mantel 1967",
        "Mantel (1967). The detection of disease clustering and a generalized regression approach. Cancer \
         Research 27:209.",
    ),
    (
        "Marcus et al. 2021",
        "Marcus, Ha, Barber and Novembre (2021). Fast and flexible estimation of effective migration surfaces. \
         eLife 10:e61927.",
    ),
    ("McCullagh 2009", "McCullagh (2009). Marginal likelihood for distance matrices. Statistica Sinica 19:631."),
    ("McRae 2006", "McRae (2006). Isolation by resistance. Evolution 60:1551."),
    ("Nei 1972", "Nei (1972). Genetic distance between populations. American Naturalist 106:283."),
    (
        "Nei and Chesser 1983",
        "Nei and Chesser (1983). Estimation of fixation indices and gene diversities. Annals of Human Genetics 47:253.",
    ),
    ("Perry 1998", "Perry (1998). Measures of spatial pattern for counts. Ecology 79:1008."),
    (
        "Perry and Dixon 2002",
        "Perry and Dixon (2002). A new method to measure spatial association for ecological count data. \
         Écoscience 9:133.",
    ),
    (
        "Perry et al. 1999",
        "Perry, Winder, Holland and Alston (1999). Red-blue plots for detecting clusters in count data. Ecology \
         Letters 2:106.",
    ),
    (
        "Peterman and Pope 2021",
        "Peterman and Pope (2021). The use and misuse of regression models in landscape genetic analyses. Molecular \
         Ecology 30:37.",
    ),
    (
        "Piry et al. 2016",
        "Piry, Chapuis, Gauffre, Papaïx, Cruaud and Berthier (2016). Mapping Averaged Pairwise Information \
         (MAPI): a new exploratory tool to uncover spatial structure. Methods in Ecology and Evolution 7:1463.",
    ),
    (
        "Rousset 2000",
        "Rousset (2000). Genetic differentiation between individuals. Journal of Evolutionary Biology 13:58.",
    ),
    (
        "Vekemans and Hardy 2004",
        "Vekemans and Hardy (2004). New insights from fine-scale spatial genetic structure analyses in plant \
         populations. Molecular Ecology 13:921.",
    ),
    (
        "Wagner et al. 2005",
        "Wagner et al. (2005). Variogram analysis of the spatial genetic structure of continuous populations \
         using multilocus microsatellite data. Genetics 169:1739.",
    ),
    (
        "Weir and Cockerham 1984",
        "Weir and Cockerham (1984). Estimating F-statistics for the analysis of population structure. Evolution \
         38:1358.",
    ),
];

/// The full references of what a paragraph cites, in the order of their authors.
pub fn cited_in(paragraph: &str) -> Vec<String> {
    let cited = ARTICLES.iter().filter(|(citation, _)| paragraph.contains(citation));
    cited.map(|&(_, reference)| reference.into()).collect()
}
