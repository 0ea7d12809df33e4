// The logo, the gap costs and the map of hits, on one axis. Only the columns in view are drawn,
// so the canvas stays small for a query of any length.
const MARGIN = 46;
const LOGO = { top: 4, height: 84 };
const COSTS = { top: 100, height: 56 };
const RULER_TOP = 162;
const MAP = { top: 186, height: 160, tallestRow: 8 };
const ZOOMED_COLUMN = 14;
const NARROWEST_LETTER = 3.5;
const COST_COLOURS = { insertion: "#0072b2", deletion: "#d55e00", uniform: "#8b93a1" };

class Tracks {
  constructor(letterColours, onPick) {
    this.letterColours = letterColours;
    this.canvas = byId("tracks");
    this.pen = this.canvas.getContext("2d");
    this.viewport = byId("viewport");
    this.viewport.onscroll = () => this.draw();
    addEventListener("resize", () => this.query && this.draw());
    byId("zoom").onclick = () => {
      this.zoomed = !this.zoomed;
      this.draw();
    };
    this.canvas.onmousemove = (event) => this.explain(event);
    this.canvas.onmouseleave = () => (byId("tip").hidden = true);
    this.canvas.onclick = (event) => this.hitAt(event) && onPick(this.hitAt(event));
  }

  show(query, hits) {
    if (query !== this.query) {
      this.zoomed = false;
      this.kinds = query.symmetric ? ["insertion", "uniform"] : Object.keys(COST_COLOURS);
      const name = (kind) => (query.symmetric && kind === "insertion" ? "insertion or deletion" : kind);
      const keys = this.kinds.map((kind) => swatch(COST_COLOURS[kind], name(kind)));
      fill(byId("track-legend"), ["Cost of a one-residue gap", ...keys]);
      this.bits = query.logo.map((stack) => stack.reduce((sum, [, bits]) => sum + bits, 0));
      this.tallest = this.bits.reduce((a, b) => Math.max(a, b), 1);
      const costs = [query.uniform].concat(query.insertion, query.deletion);
      this.cheapest = Math.floor(costs.reduce((a, b) => Math.min(a, b)) - 0.5);
      this.dearest = Math.ceil(costs.reduce((a, b) => Math.max(a, b)) + 0.5);
    }
    Object.assign(this, { query, hits });
    this.draw();
  }

  x(column) {
    return MARGIN + column * this.columnWidth - this.viewport.scrollLeft;
  }

  columnAt(x) {
    return Math.floor((x - this.x(0)) / this.columnWidth);
  }

  draw() {
    const length = this.query.sequence.length;
    const width = this.viewport.clientWidth;
    const fitted = Math.min(2 * ZOOMED_COLUMN, (width - MARGIN - 4) / length);
    this.columnWidth = this.zoomed ? Math.max(fitted, ZOOMED_COLUMN) : fitted;
    this.rowHeight = Math.min(MAP.tallestRow, MAP.height / Math.max(1, this.hits.length));
    byId("zoom").hidden = fitted >= ZOOMED_COLUMN;
    byId("zoom").textContent = this.zoomed ? "Fit" : "Zoom in";
    byId("extent").style.width = `${Math.max(width, MARGIN + length * this.columnWidth + 3)}px`;
    const height = MAP.top + Math.min(MAP.height, MAP.tallestRow * this.query.hits.length) + 6;
    styled(this.canvas, { width: `${width}px`, height: `${height}px` });
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    const first = Math.max(0, this.columnAt(0));
    const end = Math.min(length, this.columnAt(width) + 2);
    this.drawLogo(first, end);
    this.drawCosts(first, end);
    this.drawRuler(first, end);
    this.drawMap();
    this.pen.clearRect(0, 0, MARGIN - 1, height);
    this.drawScales();
  }

  drawLogo(first, end) {
    const { pen, columnWidth } = this;
    pen.font = "bold 100px Arial, 'Liberation Sans', sans-serif";
    const wide = pen.measureText("N").width;
    const shapes = Object.fromEntries(Object.keys(this.letterColours).map((l) => [l, pen.measureText(l)]));
    for (let column = first; column < end; column++) {
      let bottom = LOGO.top + LOGO.height;
      for (const [letter, bits] of this.query.logo[column]) {
        const height = (bits / this.tallest) * LOGO.height;
        pen.fillStyle = this.letterColours[letter];
        if (columnWidth < NARROWEST_LETTER) {
          pen.fillRect(this.x(column), bottom - height, columnWidth, height);
        } else {
          const { width, actualBoundingBoxAscent: above, actualBoundingBoxDescent: below } = shapes[letter];
          pen.save();
          pen.translate(this.x(column + 0.5), bottom);
          // Stretched to the column's width, an I would be a block.
          pen.scale((1.05 * columnWidth) / Math.max(width, 0.85 * wide), (0.97 * height) / (above + below));
          pen.fillText(letter, -width / 2, -below);
          pen.restore();
        }
        bottom -= height;
      }
    }
  }

  drawCosts(first, end) {
    const y = (cost) => COSTS.top + (COSTS.height * (this.dearest - cost)) / (this.dearest - this.cheapest);
    const { pen, query } = this;
    pen.fillStyle = "#f6f7f9";
    pen.fillRect(this.x(first), COSTS.top, (end - first) * this.columnWidth, COSTS.height);
    pen.lineJoin = "round";
    for (const kind of [...this.kinds].reverse()) {
      pen.strokeStyle = COST_COLOURS[kind];
      pen.lineWidth = kind === "uniform" ? 1 : 1.4;
      pen.beginPath();
      for (let column = first; column < Math.min(end, query.insertion.length); column++) {
        pen.lineTo(this.x(column + 1), y(kind === "uniform" ? query.uniform : query[kind][column]));
      }
      pen.stroke();
    }
  }

  drawRuler(first, end) {
    const { pen } = this;
    const rough = 60 / this.columnWidth;
    const unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough);
    Object.assign(pen, { fillStyle: "#5d6675", font: "11px sans-serif", textAlign: "center" });
    pen.fillRect(this.x(first), RULER_TOP, (end - first) * this.columnWidth, 1);
    for (let position = step * Math.ceil((first + 1) / step); position <= end; position += step) {
      const x = this.x(position - 0.5);
      pen.fillRect(x - 0.5, RULER_TOP, 1, 5);
      if (x + pen.measureText(position).width / 2 < this.viewport.clientWidth) {
        pen.fillText(position, x, RULER_TOP + 16);
      }
    }
  }

  drawMap() {
    const { pen, rowHeight } = this;
    const thickness = rowHeight >= 3 ? rowHeight - 1 : rowHeight;
    // Thinner bars would fade away, so they overlap and the earlier hit stays on top.
    const snap = (y) => Math.round(y * devicePixelRatio) / devicePixelRatio;
    for (let row = this.hits.length - 1; row >= 0; row--) {
      const top = snap(MAP.top + row * rowHeight);
      const height = Math.max(1 / devicePixelRatio, snap(MAP.top + row * rowHeight + thickness) - top);
      pen.fillStyle = hitColour(this.query, this.hits[row]);
      for (const { query: [start, end] } of this.hits[row].domains) {
        pen.fillRect(this.x(start), top, Math.max(1, (end - start) * this.columnWidth - 1), height);
      }
    }
  }

  drawScales() {
    const { pen } = this;
    Object.assign(pen, { fillStyle: "#5d6675", font: "11px sans-serif", textAlign: "right" });
    for (const [track, high, low] of [[LOGO, this.tallest.toFixed(1), 0], [COSTS, this.dearest, this.cheapest]]) {
      pen.fillText(high, MARGIN - 6, track.top + 9);
      pen.fillText(low, MARGIN - 6, track.top + track.height);
    }
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "center";
    pen.fillText("bits", -(LOGO.top + LOGO.height / 2), 10);
    pen.fillText("gap cost", -(COSTS.top + COSTS.height / 2), 10);
    if (this.hits.length > 1) pen.fillText("hits", -(MAP.top + (this.rowHeight * this.hits.length) / 2), 10);
  }

  hitAt({ offsetX, offsetY }) {
    return offsetX >= MARGIN ? this.hits[Math.floor((offsetY - MAP.top) / this.rowHeight)] : undefined;
  }

  explain(event) {
    const { query } = this;
    const [tip, hit, column] = [byId("tip"), this.hitAt(event), this.columnAt(event.offsetX)];
    const lines = [];
    if (hit) {
      const spans = hit.domains.slice(0, 8).map((domain) => range(domain.query)).join(", ");
      lines.push(`${hit.id} ${hit.description}`.slice(0, 200), `E-value ${hit.evalue} · query ${spans}`);
    } else if (event.offsetY < MAP.top && event.offsetX >= MARGIN && column < query.sequence.length) {
      lines.push(`${query.sequence[column]}${column + 1}: ${this.bits[column].toFixed(2)} bits`);
      if (column < query.insertion.length) {
        lines.push(`After it, an insertion costs ${query.insertion[column]}, a deletion ${query.deletion[column]}`);
      }
    }
    this.canvas.style.cursor = hit ? "pointer" : "";
    tip.hidden = !lines.length;
    tip.textContent = lines.join("\n");
    const left = Math.max(0, Math.min(event.clientX + 12, innerWidth - 380));
    styled(tip, { left: `${left}px`, top: `${event.clientY + 16}px` });
  }
}
