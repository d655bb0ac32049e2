// The stations and paths that this plan serves worse than the starting plan.

function showLosersOf(parent, first, unit, losers) {
  byId(parent).hidden = !losers.length;
  byId(parent).append(table([
    first,
    gains(`Next-day ${unit} a day`, (loser) => -loser.lost, 1),
    numbers("Next day at start", (loser) => loser.before, (share) => percent(share, 2)),
    numbers("Next day", (loser) => loser.after, (share) => percent(share, 2)),
    gains("Its next day, bps", (loser) => (loser.after - loser.before) * BPS, 1),
    gains("Its objective, bps", (loser) => loser.objective, 1),
    numbers(`All its ${unit} a day`, (loser) => loser.volume),
  ], losers, { size: 6 }));
}

function showLosers({ losingStations, losingPaths, losersNote }) {
  byId("losers-lead").textContent = losersNote;
  const station = words("Station", ({ index }) => nodes.name[index], ({ index }) => stationLink(index, "journeys"));
  showLosersOf("losing-stations", station, data.unit, rowsOf(losingStations));
  showLosersOf("losing-paths", words("Path", ({ index }) => routeName(paths.legs[index])), "packages", rowsOf(losingPaths));
}

if (data.comparison?.changes.leg.length) showLosers(data.comparison);
else byId("losers").hidden = true;
