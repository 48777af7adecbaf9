// The hypergraph on a canvas that pans and zooms. Names show once there is room for them.
function makeGraph(canvas, onPick) {
  const view = { x: 0, y: 0, scale: 1, picked: null };
  const screen = ({ at }) => [(at[0] - view.x) * view.scale + canvas.clientWidth / 2,
                              (at[1] - view.y) * view.scale + canvas.clientHeight / 2];

  function fit() {
    const extent = (axis) => page.vertices.reduce(
      ([low, high], { at }) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [extent(0), extent(1)];
    [view.x, view.y] = [(left + right) / 2, (top + bottom) / 2];
    view.scale = Math.min((canvas.clientWidth - 110) / (right - left), (canvas.clientHeight - 44) / (bottom - top), 220);
  }

  function draw() {
    const { pen, width, height } = surface(canvas);
    const points = page.vertices.map(screen);
    pen.strokeStyle = "#c3c9d2";
    pen.beginPath();
    for (const [one, other] of page.links) {
      pen.moveTo(...points[one]);
      pen.lineTo(...points[other]);
    }
    pen.stroke();
    const radius = Math.max(1.5, Math.min(7, view.scale / 9));
    pen.textAlign = "center";
    page.vertices.forEach((vertex, k) => {
      const [x, y] = points[k];
      if (x < -50 || y < -20 || x > width + 50 || y > height + 20) return;
      pen.beginPath();
      if (vertex.hyperedge) {
        for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + 1.3 * radius * dx, y + 1.3 * radius * dy);
        pen.closePath();
      } else {
        pen.arc(x, y, radius, 0, 2 * Math.PI);
      }
      pen.fillStyle = vertex.model === null ? "#6b7280" : colour(vertex.model);
      pen.fill();
      pen.fillStyle = pen.strokeStyle = "#111827";
      pen.lineWidth = 2;
      if (k === view.picked) pen.stroke();
      if (view.scale > 70 || k === view.picked) pen.fillText(vertex.name, x, y + radius + 12);
    });
  }

  let dragged = 0;
  canvas.onpointerdown = () => { dragged = 0; };
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    view.x -= event.movementX / view.scale;
    view.y -= event.movementY / view.scale;
    draw();
  };
  canvas.onclick = (event) => {
    const distances = page.vertices.map(screen).map(([x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY));
    const nearest = distances.reduce((best, distance, k) => (distance < distances[best] ? k : best), 0);
    if (dragged < 4 && distances[nearest] < 16) onPick(nearest);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const factor = Math.exp(-event.deltaY / 400), shift = (1 - 1 / factor) / view.scale;
    view.x += (event.offsetX - canvas.clientWidth / 2) * shift;
    view.y += (event.offsetY - canvas.clientHeight / 2) * shift;
    view.scale *= factor;
    draw();
  };

  fit();
  return {
    draw,
    select(k, zoom) {
      view.picked = k;
      if (zoom && view.scale < 70) [view.x, view.y, view.scale] = [...page.vertices[k].at, 110];
      draw();
    },
  };
}
