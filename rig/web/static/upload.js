// The Upload page: show how a file is read, let its columns be mapped, and store the run.
import { byId, element, get, parameterFields, parameterValues, post, tell, withoutFlags } from "./shared.js";

const form = byId("upload");
let plan = null;
let columns = [];
let readings = 0;

/** The service words its advice for a command line. */
function inPageWords(text) {
  const column = (place) => columns[place - 1]?.header ?? place;
  return withoutFlags(text, "Parameters")
    .replace(/(?:with )?--col (\w+)=none/g, "by choosing “Leave out” for $1")
    .replace(/by header or position, as in /g, "with ")
    .replace(/with --col (\w+)=HEADER(:UNIT)?/g, "in the row for $1")
    .replace(/--col (\w+)=HEADER(:UNIT)?/g, "the row for $1")
    .replace(/--col (\w+)=(\w+)(?::([^\s,]*[^\s,.]))?/g, (_, channel, place, unit) =>
      `column “${column(place)}”${unit ? ` with “${unit}” as its unit` : ""} for ${channel}`)
    .replaceAll("--col", "the table of columns")
    .replaceAll("--sheet", "“Sheet”");
}

function mappings() {
  return [...byId("channels").rows].flatMap((row) => {
    const [chosen, unit] = [row.querySelector("select").value, row.querySelector("input").value.trim()];
    const place = chosen || (unit && row.dataset.matched);
    return place ? [`${row.dataset.channel}=${place}${unit && place !== "none" ? `:${unit}` : ""}`] : [];
  });
}

function showTable(found) {
  const row = (tag, cells, className = "") => element("tr", { className }, ...cells.map((cell) => element(tag, { className: "name" }, cell)));
  const holds = ({ kind, unit }) => (kind === "number" ? (unit ?? "no unit") : kind);
  const heads = columns.map((each) => element("span", {}, element("b", {}, each.header), element("small", {}, holds(each))));
  byId("preview").replaceChildren(
    element("thead", {}, row("th", heads)),
    element("tbody", {}, ...found.preview.map((cells) => row("td", cells))));
  byId("shape").textContent = `${found.rows.toLocaleString("en")} rows, ${found.form}`;
}

function showChannels(matched) {
  byId("mapping").hidden = !plan;
  byId("channels").replaceChildren(...(plan?.columns ?? []).map(({ channel, unit, optional }) => {
    const own = columns[matched[channel] - 1];
    const select = element("select", { ariaLabel: `Column for ${channel}` },
      element("option", { value: "" }, own ? `${own.header} (found)` : "Not found"),
      ...columns.map((each) => element("option", { value: each.position }, `${each.position}: ${each.header}`)),
      optional && element("option", { value: "none" }, "Leave out"));
    const input = element("input", { ariaLabel: `Unit for ${channel}`, placeholder: "As the file states it" });
    const about = element("small", {}, [unit, optional && "optional"].filter(Boolean).join(", "));
    const row = element("tr", {}, element("th", { scope: "row" }, channel, about), element("td", {}, select), element("td", {}, input));
    Object.assign(row.dataset, { channel, matched: own?.position ?? "" });
    return row;
  }));
}

/** `afresh` forgets the mapping, which was of another file or plan. */
async function read(afresh) {
  const files = [...form.file.files];
  const reading = ++readings;
  byId("chosen").textContent = files.map((file) => file.name).join(", ") || "Drop a log here, or choose one";
  tell(byId("refused"), null);
  if (afresh) byId("reading").hidden = byId("judging").hidden = true;
  if (!files.length) return;
  const body = new FormData();
  for (const [name, value] of [["file", files[0]], ["plan", plan?.name ?? ""], ["sheet", form.sheet.value]]) body.append(name, value);
  for (const mapping of afresh ? [] : mappings()) body.append("col", mapping);
  try {
    if (files.reduce((sum, file) => sum + file.size, 0) > form.dataset.mostBytes) {
      throw new Error(`An upload may take up to ${form.dataset.mostBytes / 1e6} MB. Use rig analyze for larger logs.`);
    }
    const found = await post("/api/inspect", body);
    if (reading !== readings) return;
    columns = found.columns;
    showTable(found);
    if (afresh) showChannels(found.matched);
    const others = files.length > 1 ? [`This is ${files[0].name}. The other files are read with the same columns.`] : [];
    byId("remarks").replaceChildren(...[...others, ...found.remarks].map((text) => element("p", { className: "note" }, inPageWords(text))));
    tell(byId("problem"), plan ? found.problem && inPageWords(found.problem) : "Choose a plan to go on.");
    tell(byId("unread"), null);
    byId("reading").hidden = false;
    byId("judging").hidden = !plan;
    byId("analyse").disabled = Boolean(found.problem);
  } catch (error) {
    if (reading === readings) tell(byId("unread"), inPageWords(error.message));
  }
}

async function choosePlan() {
  const name = form.plan.value;
  try {
    const found = name ? await get(`/api/plans/${encodeURIComponent(name)}`) : null;
    if (name !== form.plan.value) return;
    plan = found;
  } catch (error) {
    return tell(byId("unread"), error.message);
  }
  const headers = plan?.columns.map(({ header, optional }) => (optional ? `[${header}]` : header));
  tell(byId("summary"), plan && `${plan.summary.replace(/\.$/, "")}. Columns: ${headers.join(", ")}.`);
  byId("parameters").replaceChildren(...(plan ? parameterFields(plan) : []));
  byId("more").hidden = !byId("parameters").children.length;
  byId("more").open = Object.values(plan?.parameters ?? {}).some((each) => each.required);
  await read(true);
}

async function analyse(event) {
  event.preventDefault();
  const body = new FormData(form);
  for (const mapping of mappings()) body.append("col", mapping);
  for (const [name, value] of Object.entries(parameterValues(form))) body.append("param", `${name}=${value}`);
  byId("analyse").disabled = true;
  try {
    location.assign(`/runs/${(await post("/api/analyze", body)).id}`);
  } catch (error) {
    tell(byId("refused"), inPageWords(error.message));
    byId("more").open ||= error.message.includes("--param");
    byId("analyse").disabled = false;
  }
}

if (form) {
  form.plan.addEventListener("change", choosePlan);
  for (const input of [form.file, form.sheet]) input.addEventListener("change", () => read(true));
  byId("channels").addEventListener("change", () => read(false));
  form.addEventListener("submit", analyse);
  if (form.plan.value) choosePlan();
}
