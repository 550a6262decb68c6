// The same channel across satellites.

const comparison = new Chart("comparison");

async function compare() {
  const chosen = byId("band").value, band = DATA.bands[chosen], byAge = byId("clock").value === "age";
  const arrays = band && (await unpack(band.arrays));
  if (chosen !== byId("band").value) return;
  const series = (band?.members ?? []).map((member, number) => {
    const [time, nedt, stretch] = ["time", "nedt", "stretch"].map((name) => arrays[`${number}.${name}`]);
    return {
      ...styleOf(number),
      dash: [undefined, "6 3", "2 3"][Math.floor(number / SERIES_COLOURS.length) % 3],
      name: `${member.title} ch ${member.channel}${member.simulated ? " (simulated)" : ""}`,
      x: byAge ? time.map((each) => (each - member.launch) / YEAR) : time,
      y: nedt,
      time,
      joined: (i, j) => stretch[i] === stretch[j],
      text: (i) => `${figure(nedt[i])} K`,
      detail: (i) =>
        member.limit && `${fixed((100 * nedt[i]) / member.limit, 0)} % of its limit of ${member.limit} K`,
    };
  });
  comparison.show({
    series,
    scatter: true,
    x: {
      time: !byAge,
      label: byAge ? "Years since launch" : "",
      text: (_, { series, row }) => dayText(series.time[row]),
    },
    y: { label: "NEDT (K)", logIfWide: true, floor: 0 },
    empty: "No channel has an NEDT yet.",
  });
  document.body.dataset.shown = band?.band ?? "";
}

byId("band").append(...DATA.bands.map(({ band, members }, number) =>
  html("option", { value: number }, `${band} (${counted(members.length, "sensor")})`)));
for (const id of ["band", "clock"]) byId(id).addEventListener("change", compare);
compare();
