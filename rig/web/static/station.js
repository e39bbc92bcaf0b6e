// The Station page: scans, answers and Stop. The service holds every job, so a reload loses nothing.
import { byId, element, get, parameterFields, parameterValues, post, tell, withoutFlags } from "./shared.js";
import { clearPlots, clock, isOpen, showAlerts, showJob, showPlots, showRecent } from "./station_view.js";

const DOUBLE_SCAN_MS = 3000;
const BUSY_MS = 300;
const IDLE_MS = 1500;
const PLOT_MS = 700;

const scan = byId("scan").elements;
const labels = byId("labels").elements;
const settings = { params: {}, labels: {}, ...JSON.parse(localStorage.getItem("station") ?? "{}") };
let following = sessionStorage.getItem("job");
let live = null;
let plan = null;
let station = { benches: [], running: [], recent: [] };
let message = null;
let lastScan = { serial: null, at: 0 };
let starting = null;
let asked = null;
let secured = null;
let labelled = true;

const busy = () => Boolean(live && isOpen(live.job));
const stopBench = () => (busy() && live.job.bench) || scan.bench?.value || null;
const isDouble = (serial) => serial === lastScan.serial && Date.now() - lastScan.at < DOUBLE_SCAN_MS;
const refocus = () => (byId("question").hidden ? scan.serial : byId("answer")).focus({ preventScroll: true });

function follow(id) {
  following = id;
  live = null;
  if (id) sessionStorage.setItem("job", id);
  else sessionStorage.removeItem("job");
  clearPlots();
}

function show() {
  showJob(live, plan);
  showRecent(station.recent);
  const alerts = message ? [message] : [];
  for (const { name, unsafe, failed_check: failed } of station.benches) {
    if (unsafe) alerts.push(["danger", `The bench ${name} is not confirmed safe. ${unsafe} Check it, then press Stop.`]);
    else if (failed) alerts.push(["", `The bench ${name} is held until bench-check passes. ${failed}`]);
  }
  for (const job of station.running.filter((each) => each.id !== following)) {
    alerts.push(["calm", `${job.plan} is running on ${job.serial}, bench ${job.bench}.`, job.id]);
  }
  showAlerts(alerts, (id) => { follow(id); update(); });
  if (scan.bench) byId("stop-scope").textContent = stopBench() ?? "every bench";
}

async function look() {
  station = await get("/api/station");
  const liveAgain = (job) => secured.benches.includes(job.bench) && !secured.jobs.includes(job.id);
  if (message === secured?.message && station.running.some(liveAgain)) message = null;
  const here = station.running.find((job) => !scan.bench?.value || job.bench === scan.bench.value);
  if (!following && here && !starting && !message) follow(here.id);
  const id = following;
  if (!id || (live && !isOpen(live.job))) return;
  try {
    const fresh = await get(`/api/jobs/${id}/live`);
    if (id === following) live = fresh;
  } catch (error) {
    if (error.status !== 404) throw error;
    follow(null);
  }
}

let timer = null;
let turn = Promise.resolve();

/** One look at a time, so that an old answer never replaces a newer one. */
function update() {
  turn = turn.catch(reportError).then(async () => {
    clearTimeout(timer);
    const wasBusy = busy();
    try {
      await look();
      tell(byId("trouble"), null);
    } catch (error) {
      tell(byId("trouble"), `This page is out of date, and Stop may not reach the bench. ${error.message}`);
    }
    timer = setTimeout(update, busy() ? BUSY_MS : IDLE_MS);
    show();
    const question = live?.question ? `${following}/${live.question_number}` : null;
    if (question !== asked) byId("answer").value = "";
    if (question !== asked || (wasBusy && !busy())) refocus();
    if (question && question !== asked) scrollTo(0, 0);
    asked = question;
  });
}

async function plot() {
  const id = following;
  // Whatever keeps a plot away also stops `look`, which says so.
  await showPlots(live, () => id === following).catch(() => {});
  setTimeout(plot, busy() ? PLOT_MS : 100);
}

async function start(serial) {
  if (!serial) return;
  const underWay = starting ?? (busy() ? live.job.serial : null);
  if (serial === underWay || isDouble(serial)) return;
  if (underWay) {
    message = ["", `${serial} was not started. Scan it again when ${underWay} is done.`];
    return;
  }
  follow(null);
  if (!scan.plan.value) {
    message = ["", `Choose a plan, then scan ${serial} again.`];
    return;
  }
  starting = serial;
  message = null;
  show();
  const order = { plan: scan.plan.value, serial, bench: scan.bench?.value, attended: true };
  try {
    await planChosen; // Its remembered parameters come with it.
    const params = parameterValues(byId("parameters"));
    const job = await post("/api/jobs", { ...order, ...Object.fromEntries(new FormData(byId("labels"))), params });
    follow(job.id);
    live = { job, steps: [], log: [] };
    lastScan = { serial, at: Date.now() };
  } catch (error) {
    message = ["danger", `${serial} was not started. ${withoutFlags(error.message, "Run details")}`];
  }
  starting = null;
}

let scanned = Promise.resolve();

byId("scan").addEventListener("submit", async (event) => {
  event.preventDefault();
  const serial = scan.serial.value.trim();
  scan.serial.value = "";
  refocus();
  scrollTo(0, 0); // The verdict must not appear out of sight.
  const started = start(serial);
  scanned = Promise.all([scanned, started]);
  await started;
  show();
  update();
});

byId("question").addEventListener("submit", async (event) => {
  event.preventDefault();
  const text = byId("answer").value.trim();
  byId("answer").value = "";
  if (isDouble(text) || !live?.question) return; // A double scan must not confirm that hands are clear.
  try {
    await post(`/api/jobs/${following}/answer`, { text, question_number: live.question_number });
  } catch (error) {
    if (error.status !== 409) message = ["danger", error.message];
  }
  update();
});

byId("stop").addEventListener("click", async () => {
  refocus();
  const stop = () => post("/api/stop", { bench: stopBench() });
  message = ["calm", "Stopping."];
  lastScan = { serial: null, at: 0 };
  show();
  try {
    // A scan that is still on its way would start after the first Stop.
    if (starting) await Promise.all([stop(), scanned]);
    const { running, waiting, benches } = await stop();
    const doubts = benches.filter((each) => !each.safe).map((each) => `${each.bench} is NOT confirmed safe. ${each.problem ?? ""}`);
    const cancelled = waiting.length ? ` Waiting jobs cancelled: ${waiting.length}.` : "";
    const safe = `${benches.length > 1 ? "Every" : "The"} bench is safe, as of ${clock(Date.now())}.`;
    message = doubts.length ? ["danger", `The bench ${doubts.join(" ")}${cancelled}`] : ["calm", safe + cancelled];
    if (!doubts.length) secured = { message, benches: benches.map((each) => each.bench), jobs: running.map((job) => job.id) };
  } catch (error) {
    message = ["danger", `The bench is NOT confirmed safe: switch it off by hand. ${error.message}`];
  }
  update();
});

function remember() {
  const params = parameterValues(byId("parameters"));
  const given = Object.fromEntries(new FormData(byId("labels")));
  if (plan) [settings.params[plan.name], settings.labels[plan.name]] = [params, given];
  Object.assign(settings, { operator: given.operator, plan: scan.plan.value, bench: scan.bench?.value });
  localStorage.setItem("station", JSON.stringify(settings));
  const set = Object.entries({ ...given, ...params }).filter(([, value]) => value);
  byId("details-set").textContent = set.map(([name, value]) => `${name}: ${value}`).join(", ");
}

async function choosePlan() {
  const name = scan.plan.value;
  // The part chooses the limits, so that of another plan must not linger. What was typed before any plan stays.
  const own = settings.labels[name] ?? {};
  for (const each of ["part", "lot"]) labels[each].value = (!labelled && labels[each].value) || (own[each] ?? "");
  labelled = Boolean(name);
  plan = null;
  byId("parameters").replaceChildren();
  if (labels.defect) labels.defect.length = 1;
  history.replaceState(null, "", name ? `?${new URLSearchParams({ plan: name })}` : location.pathname);
  try {
    const found = name ? await get(`/api/plans/${encodeURIComponent(name)}`) : null;
    if (name !== scan.plan.value) return;
    plan = found;
  } catch (error) {
    message = ["danger", error.message];
  }
  if (plan) {
    byId("parameters").replaceChildren(...parameterFields(plan, settings.params[name]));
    byId("details").open ||= Object.values(plan.parameters).some((each) => each.required);
    const options = ["none", ...plan.defects].map((kind) => element("option", { selected: kind === own.defect }, kind));
    labels.defect?.replaceChildren(labels.defect.options[0], ...options);
  }
  remember();
  show();
}

scan.plan.addEventListener("change", () => {
  message = null;
  if (!busy()) follow(null);
  planChosen = choosePlan();
});
scan.bench?.addEventListener("change", () => { remember(); show(); });
byId("details").addEventListener("input", remember);
for (const moved of ["focusin", "focusout"]) byId("details").addEventListener(moved, () => setTimeout(show));
byId("details").addEventListener("submit", (event) => event.preventDefault());
byId("details").addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target.matches("input")) setTimeout(refocus);
});

// A scanner types wherever the focus is. Arrow keys, Tab and the space bar still work the controls.
document.addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
  if (key.length === 1 && key !== " " && !ctrlKey && !metaKey && !altKey && !target.matches("input")) refocus();
}, true);

const offered = (select, value) => [...select.options].some((option) => option.value === value) ? value : "";
scan.plan.value = offered(scan.plan, new URLSearchParams(location.search).get("plan") ?? settings.plan);
if (scan.bench) scan.bench.value = offered(scan.bench, settings.bench);
labels.operator.value = settings.operator ?? "";
let planChosen = choosePlan();
update();
plot();
