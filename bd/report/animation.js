// Draws the scene of animation.py. Lengths are in units of the mean particle's size.
(() => {
  const byId = (id) => document.getElementById(id);
  const scene = JSON.parse(byId("scene").textContent);
  const [side, above, button, slider, clock] = ["side", "above", "play", "frame", "clock"].map(byId);
  const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];
  const [bottom, top] = scene.heights;
  const count = scene.scales.length;
  const margin = 44;
  const scale = Math.min(side.width / Math.max(1.7 * count, 5), 620 / (top - bottom));
  const width = side.width / scale;
  side.height = Math.round((top - bottom) * scale) + 2 * margin;
  const wrapped = (value, period) => value - period * Math.floor(value / period);
  const level = (z) => side.height - margin - (z - bottom) * scale;

  // A body of revolution's shadow: its rings as ellipses, and the bands between them.
  function drawBody(pen, particle, x, y, right, up) {
    const [long, thick] = scene.scales[particle].map((factor) => factor * scale);
    const seen = Math.min(Math.hypot(right, up), 1);
    const facing = Math.sqrt(1 - seen * seen);
    pen.save();
    pen.translate(x, y);
    pen.rotate(Math.atan2(-up, right));
    pen.fillStyle = colours[particle];
    const rings = scene.outline.map(([along, radius]) => [along * long * seen, radius * thick]);
    pen.beginPath();
    rings.forEach(([along, radius]) => pen.lineTo(along, radius));
    [...rings].reverse().forEach(([along, radius]) => pen.lineTo(along, -radius));
    pen.fill();
    for (const [along, radius] of rings) {
      pen.beginPath();
      pen.ellipse(along, 0, radius * facing, radius, 0, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.strokeStyle = "#fff";
    pen.lineWidth = 2;
    pen.beginPath();
    pen.moveTo(0.8 * rings[0][0] - 1, 0);
    pen.lineTo(1 - 0.8 * rings[0][0], 0);
    pen.stroke();
    pen.restore();
  }

  function label(pen, text, x, y, align = "left") {
    pen.font = "24px system-ui, sans-serif";
    pen.fillStyle = "#1d232a";
    pen.textAlign = align;
    pen.fillText(text, x, y);
  }

  function drawCell(pen) {
    if (bottom === 0) {
      for (let y = level(0); y > level(top) && scene.kappa > 0; y -= 2) {
        pen.fillStyle = `rgba(60, 200, 60, ${0.6 * Math.exp((scene.kappa * (y - level(0))) / scale)})`;
        pen.fillRect(0, y - 2, side.width, 2);
      }
      pen.fillStyle = scene.lower === "wall" ? "#c5ccd3" : "#f6ebcf";
      pen.fillRect(0, level(0), side.width, margin);
    }
    label(pen, bottom === 0 ? scene.lower : "the wall is far below", 12, side.height - 14);
    if (scene.upper) {
      pen.fillStyle = "#c5ccd3";
      const thickness = scene.upper === "wall" ? margin : 2;
      pen.fillRect(0, level(top) - thickness, side.width, thickness);
      label(pen, scene.upper, side.width - 12, 30, "right");
    }
  }

  function drawScaleBar(pen) {
    const metres = 10 ** Math.floor(Math.log10((width / 4) * scene.size));
    const text = metres < 0.5e-6 ? `${Math.round(metres * 1e9)} nm` : `${Math.round(metres * 1e6)} µm`;
    const pixels = (metres / scene.size) * scale;
    label(pen, text, above.width - 12, above.height - 28, "right");
    pen.fillRect(above.width - 12 - pixels, above.height - 18, pixels, 5);
  }

  function draw() {
    const [sidePen, abovePen] = [side, above].map((canvas) => {
      const pen = canvas.getContext("2d");
      pen.clearRect(0, 0, canvas.width, canvas.height);
      return pen;
    });
    drawCell(sidePen);
    scene.states[slider.value].forEach(([x, y, z, ux, uy, uz], particle) => {
      const across = wrapped(x + (width * (particle + 0.5)) / count, width) * scale;
      const down = wrapped(above.height / 2 - y * scale, above.height);
      for (const copy of [-side.width, 0, side.width]) {
        drawBody(sidePen, particle, across + copy, level(z), ux, uz);
        for (const row of [-above.height, 0, above.height]) {
          drawBody(abovePen, particle, across + copy, down + row, ux, uy);
        }
      }
    });
    label(sidePen, "From the side (x, z)", 12, 30);
    label(abovePen, "From above (x, y)", 12, 30);
    drawScaleBar(abovePen);
    clock.textContent = `t = ${Number(scene.times[slider.value].toPrecision(4))} s`;
  }

  let timer = null;
  function setPlaying(playing) {
    clearInterval(timer);
    timer = playing ? setInterval(advance, 40) : null;
    button.textContent = playing ? "Pause" : "Play";
  }
  function advance() {
    slider.value = (Number(slider.value) + 1) % scene.times.length;
    draw();
  }

  slider.max = scene.times.length - 1;
  button.addEventListener("click", () => setPlaying(timer === null));
  slider.addEventListener("input", () => {
    setPlaying(false);
    draw();
  });
  draw();
})();
