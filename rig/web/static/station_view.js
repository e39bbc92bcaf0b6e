// Draws the Station page from what the service says.
import { byId, element, get, rendered, tell } from "./shared.js";

const SAYS_NOTHING = "This says nothing about the part.";
const ENDINGS = {
  pass: ["pass", "PASS", "No measurement is outside its limits."],
  fail: ["fail", "FAIL"],
  error: ["error", "BENCH ERROR", SAYS_NOTHING],
  aborted: ["aborted", "STOPPED", "The part has no verdict."],
  incomplete: ["incomplete", "INCOMPLETE"],
  cancelled: ["aborted", "STOPPED", "The part has no verdict."],
};
const NOT_RUN = ["error", "NOT TESTED", SAYS_NOTHING];

export const isOpen = (job) => job.state === "queued" || job.state === "running";
const ending = (job) => ENDINGS[job.outcome ?? job.state] ?? NOT_RUN;
const spoken = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
export const clock = (time) => new Date(time).toLocaleTimeString([], { hour12: false });

function icon(name) {
  const made = byId("status").querySelector(".icon").cloneNode(true);
  made.firstElementChild.setAttribute("href", `#i-${name}`);
  return made;
}

const drawn = new WeakMap();

/** Fill an element again only when what it shows has changed, so that focus and screen readers rest. */
function fill(target, facts, children) {
  const key = JSON.stringify(facts);
  if (drawn.get(target) === key) return;
  drawn.set(target, key);
  target.replaceChildren(...children());
}

function timeLeft(seconds) {
  if (seconds === null) return "";
  if (seconds >= 7200) return `, about ${Math.round(seconds / 3600)} h left`;
  return seconds >= 120 ? `, about ${Math.round(seconds / 60)} min left` : `, about ${Math.ceil(seconds)} s left`;
}

/** The look, the icon, the large word and the sentence below it. */
function status(live, plan) {
  // A scan would land in that field, so the page must not ask for one.
  const editing = document.activeElement?.matches("#details input");
  if (editing && !live) return ["ready", "waiting", "Run details", "Press Enter when they are right. Then scan."];
  if (!live) return ["ready", "scan", plan ? "Scan a part" : "Choose a plan", plan?.summary ?? "It stays chosen for every scan."];
  const { job, progress } = live;
  if (!isOpen(job)) {
    const [look, word, more] = ending(job);
    const sentences = look === "pass" ? [job.reason ?? more] : [job.reason, more];
    return [look, look, word, sentences.filter(Boolean).join(" ")];
  }
  if (live.stopping) return ["running", "running", "Stopping", "Making the bench safe."];
  if (live.question) return ["question", "question", "Your turn", live.question];
  if (job.state === "queued") return ["running", "waiting", "Waiting", job.reason ?? "It is next."];
  if (!progress?.step) return ["running", "running", "Testing", "Getting the bench ready."];
  const place = progress.step_count ? `Step ${progress.step_number} of ${progress.step_count}: ` : "";
  return ["running", "running", "Testing", `${place}${spoken(progress.step)}${timeLeft(progress.left_s)}`];
}

export function showJob(live, plan) {
  const [look, symbol, word, sentence] = status(live, plan);
  const panel = byId("status");
  const { job, progress } = live ?? {};
  panel.className = `verdict ${look}${sentence.length > 150 ? " wordy" : ""}`;
  panel.querySelector("use").setAttribute("href", `#i-${symbol}`);
  tell(byId("headline"), word);
  tell(byId("reason"), sentence);
  fill(byId("subject"), [job?.id, job?.ended, live?.virtual], () => !job ? [] : [
    element("b", {}, job.serial),
    element("span", {}, job.ended ? `${job.plan}, ${clock(job.ended)}` : job.plan),
    element("span", {}, [job.part && `Part ${job.part}`, job.lot && `Lot ${job.lot}`].filter(Boolean).join(", ")),
    live.virtual ? element("span", { className: "tag virtual" }, "virtual bench") : "",
  ]);
  const bar = byId("progress");
  bar.hidden = look !== "running" || job.state !== "running";
  if (progress?.total) bar.value = progress.done / progress.total;
  else bar.removeAttribute("value");
  byId("question").hidden = look !== "question";
  showSteps(live, plan);
}

let reached = [null, 0];

function showSteps(live, plan) {
  const names = live?.steps.length ? live.steps : (plan?.steps ?? []);
  if (live?.progress?.step_count) reached = [live.job.id, live.progress.step_number];
  const judged = ["pass", "fail"].includes(live?.job.outcome);
  const at = judged ? Infinity : reached[0] === live?.job.id ? reached[1] : 0;
  const going = Boolean(live && isOpen(live.job));
  fill(byId("steps"), [names, String(at), going], () => names.map((name, index) => {
    const state = index + 1 < at ? "done" : index + 1 === at && going ? "now" : "ahead";
    const mark = element("i", {}, state === "done" ? icon("pass") : String(index + 1));
    return element("li", { className: state, ariaCurrent: state === "now" ? "step" : null }, mark, spoken(name));
  }));
  const lines = live?.log ?? [];
  fill(byId("log"), lines, () => lines.toReversed().map((line) =>
    element("li", { className: `is-${line.level}` }, element("time", {}, clock(line.time)), line.text)));
  byId("log").hidden = !lines.length;
  byId("steps-card").hidden = !names.length && !lines.length;
}

export function showRecent(jobs) {
  byId("recent-card").hidden = !jobs.length;
  fill(byId("recent"), jobs.map((job) => job.id), () => jobs.slice(0, 6).map((job) => {
    const [look, word] = ending(job);
    return element("li", {},
      element(job.run_id ? "a" : "span", job.run_id ? { href: `/runs/${job.run_id}` } : {}, job.serial),
      element("span", { className: `badge ${look}` }, icon(look), spoken(word.toLowerCase())));
  }));
}

/** Each alert is its look and its text, and may name a job to watch. */
export function showAlerts(alerts, watch) {
  byId("alerts").hidden = !alerts.length;
  fill(byId("alerts"), alerts, () => alerts.map(([look, text, job]) =>
    element("p", { className: `notice ${look}` }, text, job && element("button", { onclick: () => watch(job) }, "Watch"))));
}

let resultOf = null;

function showOnly(id) {
  for (const each of ["live", "result", "no-plot"]) byId(each).hidden = each !== id;
}

function empty(target) {
  for (const plot of target.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  target.replaceChildren();
}

/** Another job's plot must never stand beside this one's serial number. */
export function clearPlots() {
  resultOf = null;
  showOnly("no-plot");
  empty(byId("live"));
  empty(byId("result"));
}

/** `current` says whether the job is still the one on the page once the service has answered. */
export async function showPlots(live, current) {
  if (!live?.run_id || resultOf === live.run_id) return;
  if (!isOpen(live.job)) {
    const piece = await rendered(`/station/result/${live.run_id}`);
    if (!current()) return;
    clearPlots();
    resultOf = live.run_id;
    byId("result").append(...piece.body.childNodes);
    showOnly("result");
    return drawPlots(byId("result"));
  }
  const figures = (await get(`/api/runs/${live.run_id}/plots`)).figures.slice(0, 2);
  if (!figures.length || !current()) return;
  const target = byId("live");
  showOnly("live");
  const titles = [...target.querySelectorAll("figcaption")].map((each) => each.textContent);
  if (String(titles) !== String(figures.map((each) => each.title))) {
    empty(target);
    target.append(...figures.map(({ title }) =>
      element("figure", {}, element("figcaption", {}, title), element("div", { className: "plot" }))));
  }
  await Promise.all([...target.querySelectorAll(".plot")].map((plot, index) => drawPlot(plot, figures[index])));
}
