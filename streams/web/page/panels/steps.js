// The menus and buttons that step through nights and through single passes, and that play through the nights.

import { service } from "../data/service.js";
import { byId, setOptions } from "../elements.js";
import { areaOf } from "../sphere.js";
import { changeDetector, oneAtATime, sleep } from "../tasks.js";
import { onChange, view, want } from "../view.js";

const KEYS = { "[": "earlier-night", "]": "later-night", ",": "earlier-pass", ".": "later-pass" };
const [PLAY_MS, PLAYED_NIGHTS] = [800, 30];
const isPass = (name) => /^\d{8}T/.test(name);

export function stepsPanel(page) {
  const { supply } = page;
  const isStale = changeDetector();
  let timeline = { dates: [], passes: [] }; // both newest first
  let steps = Promise.resolve();
  let playing = null;

  const loadTimeline = oneAtATime(async () => {
    const { name, layer, when, frame, source } = supply.chart;
    // If this fails, so does the next poll, which reports it. A kept chart has one time only.
    const lists = source === service ? await service.ask(`api/timeline/${name}/${when}`, { area: areaOf(page.map.box) }).catch(() => timeline) : null;
    timeline = { dates: [], passes: [], ...lists, subject: layer.subject, when, frame };
    showMenus();
  });

  /** The frame that each button leads to. It goes by what is wanted, and not by what has been loaded so far. */
  function targets() {
    const isOurs = timeline.subject === (supply.chart?.offered.layers[view.layer] ?? supply.chart?.layer)?.subject;
    return isOurs ? neighbours(view.when, timeline.when === view.when ? timeline.frame : null, timeline) : {};
  }

  /** Steps take turns. One that the lists at hand cannot settle waits for those around the step before. */
  async function step(id) {
    if (!targets()[id] && timeline.when !== view.when) await supply.settled().then(() => supply.chart && loadTimeline());
    if (targets()[id]) want({ when: targets()[id] });
  }

  /** Show the nights in turn, in one range of colours, from the shown one or else from some weeks back. */
  async function play() {
    const [run, rangeBefore] = [(playing = {}), view.range];
    const part = timeline.dates.includes(view.when) ? view.when.slice(10) : timeline.dates.map((date) => date.slice(10)).sort()[0];
    const nights = timeline.dates.filter((date) => date.slice(10) === part);
    const start = nights.indexOf(view.when);
    for (const [index, when] of nights.slice(0, start > 0 ? start + 1 : PLAYED_NIGHTS).reverse().entries()) {
      run.when = when;
      want({ when, range: page.limits }, { replace: index > 0 });
      await Promise.all([supply.settled(), sleep(PLAY_MS)]);
      if (playing !== run) break;
    }
    if (playing === run) playing = null;
    if (!playing && !run.isOvertaken) want({ range: rangeBefore });
  }

  function showMenus() {
    const { dates, passes } = timeline;
    const { when } = view;
    const nights = [["latest", "Latest"], ...(when === "latest" || isPass(when) || dates.includes(when) ? dates : [when, ...dates]).map((date) => [date, date.replace(/^\d{4}-(.{5})-/, "$1 ")])];
    setOptions(byId("night"), isPass(when) ? [["", "Night…"], ...nights] : nights, isPass(when) ? "" : when);
    // The date, the time and the satellite.
    const singles = passes.map(({ name, title }) => [name, title.slice(5).replace(" UTC", "").split(" ").slice(0, 3).join(" ")]);
    setOptions(byId("pass"), [["", "Pass…"], ...singles], passes.some(({ name }) => name === when) ? when : "");
    byId("pass").disabled = !passes.length;
    // Not `disabled`, which would drop the keyboard's focus at the end of the list.
    for (const id of Object.values(KEYS)) byId(id).ariaDisabled = String(timeline.when === when && !targets()[id]);
    Object.assign(byId("play"), { ariaPressed: String(!!playing), ariaDisabled: String(dates.length < 2) });
  }

  for (const id of Object.values(KEYS)) byId(id).onclick = () => (steps = steps.then(() => step(id)));
  byId("night").onchange = byId("pass").onchange = ({ target }) => want({ when: target.value || "latest" });
  byId("play").onclick = () => {
    if (playing) playing = null;
    else if (timeline.dates.length > 1) play();
    showMenus();
  };
  document.addEventListener("keydown", ({ key, target, ctrlKey, metaKey }) => {
    if (KEYS[key] && !ctrlKey && !metaKey && !target.matches("input:not([type=checkbox]), select")) byId(KEYS[key]).click();
  });
  onChange((changes) => {
    if (!playing || (view.when === playing.when && !changes.layer)) return;
    playing.isOvertaken = !!changes.layer; // whose range is its own
    playing = null;
  });

  return () => {
    const { chart } = supply;
    if (chart && isStale(chart.name, chart.when, chart.source, page.polls, areaOf(page.map.box))) loadTimeline();
    showMenus();
  };
}

/** The frames on each side of `when`. Without its `frame`, only those that its name settles. */
function neighbours(when, frame, { dates, passes }) {
  // A pass or a view lies after the night of its own date.
  const date = frame ? (["pass", "view"].includes(frame.kind) ? `${frame.day}~` : frame.name) : dates.includes(when) || /^\d{4}-\d\d-\d\d$/.test(when) ? when : null;
  const later = date && dates.findLast((other) => other > date);
  const here = passes.findIndex(({ name }) => name === (frame?.name ?? when));
  const isAfter = ({ start }) => Date.parse(start) > Date.parse(frame.end);
  return {
    "earlier-night": date && dates.find((other) => other < date),
    "later-night": date && when !== "latest" && (later && Date.parse(later.slice(0, 10)) < Date.now() + 2 * 86_400_000 ? later : "latest"),
    "earlier-pass": (here < 0 ? frame && passes.find((each) => !isAfter(each)) : passes[here + 1])?.name,
    "later-pass": (here < 0 ? frame && passes.findLast(isAfter) : passes[here - 1])?.name,
  };
}
