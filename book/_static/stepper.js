// Draws the introduction's figure as SVG. replication/stepper.py puts this file and the data into a cell's
// output. A matrix is [a, b, c, d], by rows. Angles are in radians, but the turn is in degrees.

function startStepper(root, { bands, tracks }) {
  const STEPS = tracks[0].jacobians.length - 1;
  const LAPS = STEPS / bands;
  const MAX_TURN = 2;
  const TURN_STEP = 0.1;
  const DEGREE = Math.PI / 180;
  const REACH = 2.85; // half the side of a scene, in radii of the circle
  const MARGIN = { left: 52, right: 14, top: 4, bottom: 20 }; // of a chart; stepper.css lines its slider up
  const MOVE_MS = 1300;
  const REST_MS = 500;

  // The mathematics.

  const range = (count) => Array.from({ length: count }, (_, i) => i);
  const polar = (angle, length = 1) => [length * Math.cos(angle), length * Math.sin(angle)];
  const heading = ([x, y]) => Math.atan2(y, x);
  const apply = ([a, b, c, d], [x, y]) => [a * x + b * y, c * x + d * y];
  const rotate = (vector, angle) => polar(heading(vector) + angle, Math.hypot(...vector));
  // From one line to another, the short way round: at most a right angle either way.
  const between = (from, to) => Math.atan(Math.tan(to - from));

  // A matrix stretches by `long` along the direction `input`, by `short` across it, and then rotates.
  function decompose([a, b, c, d]) {
    const turning = [(a + d) / 2, (c - b) / 2];
    const mirroring = [(a - d) / 2, (c + b) / 2];
    return {
      long: Math.hypot(...turning) + Math.hypot(...mirroring),
      short: Math.hypot(...turning) - Math.hypot(...mirroring),
      input: (heading(mirroring) - heading(turning)) / 2,
      rotation: heading(turning),
    };
  }

  // Carry the tangent vector along a track, with an extra turn after the first step. Entry n is step n.
  function follow({ jacobians, tangent }, turn) {
    const steps = [{ long: 1, short: 1, input: 0, rotation: 0, arrow: tangent, factor: 1, length: 1 }];
    for (const n of range(STEPS)) {
      const extra = n === 0 ? turn * DEGREE : 0;
      const entering = polar(heading(steps[n].arrow));
      const arrow = rotate(apply(jacobians[n], entering), extra);
      const factor = Math.hypot(...arrow);
      const step = { ...decompose(jacobians[n]), entering, arrow, factor, length: steps[n].length * factor };
      step.rotation += extra;
      steps.push(step);
    }
    return steps.map((step, n) => ({ ...step, next: decompose(jacobians[n]).input }));
  }

  const lapFactor = (steps, lap) => steps[(lap + 1) * bands].length / steps[lap * bands].length;

  // What a scene holds when step n is the fraction `time` done.
  function pose(steps, n, time) {
    const step = steps[n];
    if (time >= 1) return { ...step, axis: step.input + step.rotation, line: step.next };
    const phase = Math.floor(3 * time);
    const done = (1 - Math.cos(Math.PI * (3 * time - phase))) / 2;
    if (phase === 0) {
      const { long, short, input, rotation, factor } = steps[n - 1];
      const left = 1 - done;
      const arrow = polar(heading(step.entering), factor ** left);
      const axis = input + rotation;
      return { doing: "rescale", long: long ** left, short: short ** left, axis, arrow, line: step.input };
    }
    const power = phase === 1 ? done : 1;
    const [long, short] = [step.long ** power, step.short ** power];
    const axis = step.input + (phase === 2 ? done * step.rotation : 0);
    const arrow = rotate(apply([long, 0, 0, short], rotate(step.entering, -step.input)), axis);
    return { doing: phase === 1 ? "stretch" : "rotate", long, short, axis, arrow, line: axis };
  }

  const turns = (spacing) => range(Math.round((2 * MAX_TURN) / spacing) + 1).map((i) => i * spacing - MAX_TURN);
  const unturned = tracks.map((track) => follow(track, 0));
  const firstLaps = tracks.map((track) =>
    turns(TURN_STEP / 10).map((turn) => [turn, lapFactor(follow(track, turn), 0)]),
  );
  const lengths = tracks.flatMap((track) =>
    turns(TURN_STEP).flatMap((turn) => follow(track, turn).map((step) => step.length)),
  );
  const chaoticLap = (turn) => lapFactor(follow(tracks[1], turn), 0);
  const swappingTurn = turns(TURN_STEP).reduce((best, turn) => (chaoticLap(turn) < chaoticLap(best) ? turn : best));

  // The drawing.

  const times = (factor) => `×${factor >= 0.1 ? factor.toFixed(2) : factor.toPrecision(2)}`;
  const degrees = (angle) => `${Math.abs(angle / DEGREE).toFixed(1)}°`;
  const signed = (turn, digits) => `${turn > 0 ? "+" : turn < 0 ? "−" : ""}${Math.abs(turn).toFixed(digits)}°`;
  const at = (point) => point.map((value) => value.toFixed(1)).join(" ");
  const path = (kind, points) => `<path class="${kind}" d="M${points.map(at).join("L")}"/>`;
  const dot = (kind, [x, y], radius) => `<circle class="${kind}" cx="${x}" cy="${y}" r="${radius}"/>`;
  const text = (kind, [x, y], words, anchor = "middle") =>
    `<text class="${kind}" x="${x}" y="${y}" text-anchor="${anchor}">${words}</text>`;
  const ink = (track) => `class="ink" data-orbit="${track.name}" style="--ink: ${track.colour}"`;
  const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

  function scene({ long, short, axis, arrow, line, doing }, width, height) {
    const unit = Math.min(width, height) / 2 / REACH;
    const place = ([x, y]) => [width / 2 + unit * x, height / 2 - unit * y];
    const outline = range(121).map((k) => rotate(apply([long, 0, 0, short], polar(3 * k * DEGREE)), axis));

    const [aim, reach] = [heading(arrow), Math.hypot(...arrow)];
    const head = Math.min(11 / unit, 0.7 * reach);
    const barb = (side) => rotate([reach - head, 0.42 * side * head], aim);
    const wedge = range(21).map((k) => polar(aim + (k / 20) * between(aim, line), 1));

    const upward = Math.sin(line) < 0 ? line + Math.PI : line;
    const [labelX, labelY] = place(polar(upward, 2.4));
    const lines = width < 200 ? ["next", "stretch"] : ["next stretch"];
    const inset = 36 / Math.sqrt(lines.length);
    const top = Math.max(labelY + 6 - 12 * lines.length, 11);
    const centre = clamp(labelX, inset, width - inset);
    const label = lines.map((words, k) => text("note halo", [centre, top + 12 * k], words));
    return [
      doing ? "" : path("wedge", [[0, 0], ...wedge].map(place)),
      dot("circle", place([0, 0]), unit),
      path("ellipse", outline.map(place)),
      path("next", [polar(line, -2.4), polar(line, 2.4)].map(place)),
      reach < 1 ? path("ray", [[0, 0], polar(aim)].map(place)) : "", // a short arrow still shows its direction
      path("arrow", [[0, 0], polar(aim, reach - head)].map(place)),
      path("head", [barb(-1), arrow, barb(1)].map(place)),
      doing ? text("label halo", [width / 2, height - 4], doing) : label.join(""),
    ].join("");
  }

  function bandMap(step, width, height) {
    const states = tracks[0].states.slice(0, bands + 1);
    const [xs, ys] = [0, 1].map((k) => states.map((state) => state[k]));
    const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
    const span = (values) => Math.max(...values) - Math.min(...values);
    const unit = Math.min((width - 16) / span(xs), (height - 24) / span(ys));
    const place = ([x, y]) => [width / 2 + unit * (x - middle(xs)), height / 2 - unit * (y - middle(ys))];
    const marker = (track, k) =>
      `<g ${ink(track)}>${dot(k ? "point" : "ring", place(track.states[step]), k ? 3.5 : 6.5)}</g>`;
    return [
      path("route", states.map(place)),
      step ? path("hop", tracks[0].states.slice(step - 1, step + 1).map(place)) : "",
      ...states.slice(1).map((state) => dot("band", place(state), 2)),
      ...tracks.map(marker),
    ].join("");
  }

  // A chart's vertical axis is a factor on a log scale. Returns its axes, and where a point goes.
  function chart([left, right], [low, high], xTicks, width, height) {
    const x = (value) => MARGIN.left + ((value - left) / (right - left)) * (width - MARGIN.left - MARGIN.right);
    const share = (factor) => Math.log(clamp(factor, low, high) / low) / Math.log(high / low);
    const y = (factor) => height - MARGIN.bottom - share(factor) * (height - MARGIN.top - MARGIN.bottom);
    const decades = [0.001, 0.01, 0.1, 1, 10, 100].filter((factor) => low <= factor && factor <= high);
    const axes = [
      ...decades.map((factor) => text("note", [x(left) - 7, y(factor) + 4], `×${factor}`, "end")),
      ...decades.map((factor) => path(factor === 1 ? "axis" : "grid", [[x(left), y(factor)], [x(right), y(factor)]])),
      ...xTicks.map(([value, words]) => text("note", [x(value), y(low) + 15], words)),
    ];
    return { axes: axes.join(""), x, y, top: y(high), bottom: y(low) };
  }

  function growthChart(walks, step, width, height) {
    const limits = [Math.min(...lengths) / 6, Math.max(...lengths) * 6]; // with room for the laps' factors
    const ticks = range(LAPS).map((lap) => [(lap + 0.5) * bands, `lap ${lap + 1}`]);
    const { axes, x, y, top, bottom } = chart([0, STEPS], limits, ticks, width, height);
    const points = (steps) => steps.map(({ length }, n) => [x(n), y(length)]);

    function curve(track, k) {
      const steps = walks[k];
      const factors = range(LAPS).map((lap) =>
        text("lap halo", [x((lap + 0.5) * bands), k ? top + 12 : bottom - 4], times(lapFactor(steps, lap))),
      );
      const beside = steps.slice(2 * bands + 1, 3 * bands).map(({ length }) => y(length));
      const [over, under] = [Math.min(...beside) - 4, Math.max(...beside) + 14];
      const higher = steps[STEPS].length > walks[1 - k][STEPS].length;
      const level = (higher ? over > top + 24 : under > bottom - 18) ? over : under; // clear of the factors
      return `<g ${ink(track)}>${path("ghost", points(unturned[k]))}${path("curve", points(steps))}
        ${dot("point", points(steps)[step], 4.5)}${factors.join("")}
        ${text("name halo", [x(2.5 * bands), level], track.name)}</g>`;
    }

    const upright = (kind, n) => path(kind, [[x(n), top], [x(n), bottom]]);
    const lapEnds = range(LAPS + 1).map((lap) => upright("grid", lap * bands));
    return [axes, ...lapEnds, upright("axis", step), ...tracks.map(curve)].join("");
  }

  function turnChart(walks, turn, width, height) {
    const ticks = turns(1).map((value) => [value, signed(value, 0)]);
    const limits = [lapFactor(unturned[0], 0) / 2, 50];
    const { axes, x, y, top, bottom } = chart([-MAX_TURN, MAX_TURN], limits, ticks, width, height);
    const curve = (track, k) =>
      `<g ${ink(track)}>${path("curve", firstLaps[k].map(([angle, factor]) => [x(angle), y(factor)]))}
        ${dot("point", [x(turn), y(lapFactor(walks[k], 0))], 4.5)}</g>`;
    const side = swappingTurn > 0 ? -1 : 1; // away from the notches
    const label = (level, words) => text("note halo", [x(side * MAX_TURN), level], words, side > 0 ? "end" : "start");
    const cursor = path("axis", [[x(turn), top], [x(turn), bottom]]);
    const labels = [label(y(10) - 4, "lap grows"), label(y(0.1) - 4, "lap shrinks")];
    return [axes, cursor, ...tracks.map(curve), ...labels].join("");
  }

  function story(walks, step) {
    if (step === 0) return "The circle holds every small disturbance of one size. The arrow is one of them.";
    if (step % bands === 1)
      return "Both arrows lie almost across the next stretch. Exactly how they lie here decides the lap.";
    const apart = between(...walks.map((steps) => heading(steps[step].arrow)));
    return `The two ellipses are almost the same. The arrows lie along lines ${degrees(apart)} apart.`;
  }

  // The page.

  const panel = (track) => `<div ${ink(track)}>
      <div class="heading">${track.name} orbit</div>
      <svg role="img" data-plot="${track.name}"></svg>
      <div class="facts"><span>this step <b data-fact="factor"></b></span>
        <span>of at most <b data-fact="most"></b></span>
        <span><b data-fact="angle"></b> to next stretch</span></div>
    </div>`;
  const button = (name, words) => `<button type="button" name="${name}">${words}</button>`;
  const view = document.createElement("div");
  view.className = "view";
  view.innerHTML = `
    <div class="scenes">${panel(tracks[0])}
      <div class="where"><svg role="img" data-plot="bands"></svg><div class="facts"></div></div>
      ${panel(tracks[1])}</div>
    <p class="story" aria-live="polite"></p>
    <div class="charts">
      <div>
        <div class="stops">${button("back", "Back")}${button("next", "Next step")}${button("play", "Play")}</div>
        <div class="heading">Growth so far, after <output name="step" aria-live="off"></output></div>
        <svg role="img" data-plot="growth"></svg>
        <input type="range" name="step" aria-label="Step" min="0" max="${STEPS}" value="1">
      </div>
      <div>
        <div class="stops">${button("swap", "Swap this lap")}${button("undo", "No turn")}</div>
        <div class="heading">Lap 1, with step 1 turned by <output name="turn" aria-live="off"></output></div>
        <svg role="img" data-plot="turn"></svg>
        <input type="range" name="turn" aria-label="Turn after step 1" value="0"
          min="${-MAX_TURN}" max="${MAX_TURN}" step="${TURN_STEP}">
      </div>
    </div>`;
  root.querySelector(":scope > .view")?.remove(); // a notebook may run the script again
  root.append(view);

  const find = (selector) => view.querySelector(selector);
  const [stepSlider, turnSlider] = view.querySelectorAll("input");
  const stillness = matchMedia("(prefers-reduced-motion: reduce)");
  let walks = unturned;
  let time = 1; // how much of the current step is done
  let playing = false;
  let pendingFrame;

  function paint(name, draw, description) {
    const svg = find(`[data-plot="${name}"]`);
    const { width, height } = svg.getBoundingClientRect();
    if (width) svg.innerHTML = draw(width, height); // if hidden, the observer calls again once it is laid out
    if (description) svg.setAttribute("aria-label", description);
  }

  function showScenes() {
    const step = stepSlider.valueAsNumber;
    tracks.forEach((track, k) => paint(track.name, (...size) => scene(pose(walks[k], step, time), ...size)));
  }

  function show() {
    const [step, turn] = [stepSlider.valueAsNumber, turnSlider.valueAsNumber];
    walks = tracks.map((track) => follow(track, turn));
    const compare = (value) => tracks.map((track, k) => `${track.name} ${times(value(walks[k]))}`).join(", ");
    const soFar = `step ${step}, growth so far: ${compare((steps) => steps[step].length)}`;
    const firstLap = `${signed(turn, 1)}, lap 1: ${compare((steps) => lapFactor(steps, 0))}`;
    const band = `band ${(step % bands) + 1}`;

    tracks.forEach((track, k) => {
      const { factor, long, arrow, next } = walks[k][step];
      const facts = { factor: times(factor), most: times(long), angle: degrees(between(heading(arrow), next)) };
      for (const [name, words] of Object.entries(facts))
        find(`[data-orbit="${track.name}"] [data-fact="${name}"]`).textContent = words;
      const description = `The ellipse and the arrow of the ${track.name} orbit after step ${step}`;
      find(`[data-plot="${track.name}"]`).setAttribute("aria-label", description);
    });
    showScenes();
    paint("bands", (...size) => bandMap(step, ...size), `Both orbits are in ${band} of ${bands}`);
    paint("growth", (...size) => growthChart(walks, step, ...size), `Growth against step, marked at ${soFar}`);
    paint("turn", (...size) => turnChart(walks, turn, ...size), `Growth against turn, marked at ${firstLap}`);

    find(".where .facts").innerHTML = `<span>both in</span> <span>${band}</span>`;
    find(".story").setAttribute("aria-live", playing ? "off" : "polite");
    find(".story").textContent = story(walks, step);
    find('output[name="step"]').textContent = `step ${step}`;
    find('output[name="turn"]').textContent = signed(turn, 1);
    find('[name="play"]').textContent = playing ? "Pause" : "Play";
    stepSlider.setAttribute("aria-valuetext", soFar);
    turnSlider.setAttribute("aria-valuetext", firstLap);
  }

  function halt() {
    cancelAnimationFrame(pendingFrame);
    playing = false;
    time = 1;
  }

  // Act out the next step, and go on to the one after if playing. After the last comes the first.
  function advance() {
    stepSlider.value = (stepSlider.valueAsNumber % STEPS) + 1;
    const began = performance.now();
    function tick() {
      const elapsed = performance.now() - began;
      time = stillness.matches ? 1 : elapsed / MOVE_MS;
      showScenes();
      if (elapsed < MOVE_MS + (playing ? REST_MS : 0)) pendingFrame = requestAnimationFrame(tick);
      else if (playing && stepSlider.valueAsNumber < STEPS && root.isConnected) advance();
      else jump();
    }
    show();
    tick();
  }

  function jump(step = stepSlider.valueAsNumber) {
    halt();
    stepSlider.value = step;
    show();
  }

  function turnTo(turn) {
    turnSlider.value = turn.toFixed(1);
    show();
  }

  const actions = {
    back: () => jump(stepSlider.valueAsNumber - 1),
    next() {
      halt();
      advance();
    },
    play() {
      if (playing) return jump();
      halt();
      playing = true;
      advance();
    },
    swap: () => turnTo(swappingTurn),
    undo: () => turnTo(0),
  };
  for (const each of view.querySelectorAll("button")) each.addEventListener("click", actions[each.name]);
  stepSlider.addEventListener("input", () => jump());
  turnSlider.addEventListener("input", show);
  // JupyterLab would take the keys for its shortcuts, and give the focus to the cell on a click.
  for (const control of view.querySelectorAll("input, button")) {
    control.dataset.lmSuppressShortcuts = "true";
    control.addEventListener("click", () => control.focus());
  }
  new ResizeObserver(() => requestAnimationFrame(show)).observe(view);
  show();
}
