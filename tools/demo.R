# Installs sdidkit and estimates the effect of Proposition 99.

source("tools/setup.R")
install_sdidkit()
library(sdidkit)

setup <- panel.matrices(california_prop99)
estimate <- synthdid_estimate(setup$Y, setup$N0, setup$T0)
set.seed(1)
se <- synthdid_se(estimate, method = "placebo")
set.seed(1)
figure <- plot(estimate, treated.name = "California", se.method = "placebo") +
  ggplot2::ylab("Packs per person")
ggplot2::ggsave("prop99.png", figure, width = 8, height = 4.8, dpi = 110)
cat(
  sprintf(
    "Proposition 99: %.3f packs per person (placebo standard error %.3f). Plot: prop99.png\n",
    estimate, se
  )
)
