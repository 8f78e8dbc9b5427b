// Draws frames with WebGL2.
import { tintOf } from "./colours.js";
import { cornersOf, sceneryOf } from "./scenery.js";
import { AGENTS, GROUND, PLAIN, TRAILS } from "./shaders.js";

const LONGEST_TRAIL = 24;
const MOST_TRAIL_POINTS = 5e5;
const SHAPES = { arrows: 0, dots: 1, cells: 2 };

/** @typedef {{frame: Frame, buffer: WebGLBuffer | null}} Kept */

export class Stage {
  /** @param {WebGL2RenderingContext} gl @param {import("./camera.js").Camera} camera */
  constructor(gl, camera) {
    this.gl = gl;
    this.camera = camera;
    this.agents = this.link(AGENTS);
    this.trails = this.link(TRAILS);
    this.plain = this.link(PLAIN);
    this.ground = this.link(GROUND);
    this.program = this.plain;
    this.square = this.upload(new Float32Array([0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0]));
    /** The newest is last.
     * @type {Kept[]} */
    this.kept = [];
    /** @type {{filled: boolean, tint: number[], count: number, buffer: WebGLBuffer | null}[]} */
    this.scenery = [];
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    gl.enableVertexAttribArray(0);
  }

  /** @param {string[]} sources */
  link(sources) {
    const { gl } = this;
    const program = /** @type {WebGLProgram} */ (gl.createProgram());
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, k) => {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, `#version 300 es\nprecision highp float;${sources[k]}`);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
      throw new Error(`WebGL2: ${gl.getProgramInfoLog(program)}`);
    }
    return program;
  }

  /** @param {ArrayBufferView} data */
  upload(data) {
    const buffer = this.gl.createBuffer();
    this.gl.bindBuffer(this.gl.ARRAY_BUFFER, buffer);
    this.gl.bufferData(this.gl.ARRAY_BUFFER, data, this.gl.STATIC_DRAW);
    return buffer;
  }

  /** @param {Scene} scene @param {Frame} frame */
  setScene(scene, frame) {
    this.scenery.forEach((part) => this.gl.deleteBuffer(part.buffer));
    this.scenery = sceneryOf(scene, cornersOf(scene, frame)).map(({ filled, tint, points }) => (
      { filled, tint, count: points.length, buffer: this.upload(new Float32Array(points.flat())) }
    ));
    this.keep(0);
  }

  /** @param {number} count */
  keep(count) {
    const dropped = this.kept.splice(0, Math.max(this.kept.length - count, 0));
    dropped.forEach(({ buffer }) => this.gl.deleteBuffer(buffer));
  }

  /** @param {Frame} frame @param {boolean} trails */
  add(frame, trails) {
    const { gl } = this;
    const last = this.kept[this.kept.length - 1];
    const rows = frame.shown.reduce((sum, count) => sum + count, 1);
    if (last && frame.step === last.frame.step) {
      gl.deleteBuffer(last.buffer);
      this.kept.pop();
    }
    const goesOn = trails && last && frame.step >= last.frame.step;
    this.keep(goesOn ? Math.min(LONGEST_TRAIL, Math.floor(MOST_TRAIL_POINTS / rows)) : 0);
    this.kept.push({ frame, buffer: this.upload(frame.agents) });
    const [width, height] = frame.ground;
    gl.texImage2D(
      gl.TEXTURE_2D, 0, gl.RGBA, width, height, 0, gl.RGBA, gl.UNSIGNED_BYTE, frame.picture);
  }

  /** @param {Record<string, number | number[]>} uniforms */
  set(uniforms) {
    const { gl } = this;
    const setters = [gl.uniform1fv, gl.uniform2fv, gl.uniform3fv, gl.uniform4fv];
    for (const [name, value] of Object.entries(uniforms)) {
      const numbers = [value].flat();
      setters[numbers.length - 1].call(gl, gl.getUniformLocation(this.program, name), numbers);
    }
  }

  /** Positions from 0 to 1 then span the corners.
   * @param {number[][]} corners */
  placing([low, high]) {
    return {
      origin: this.camera.target.map((x, d) => (low[d] || 0) - x),
      span: [0, 1, 2].map((d) => high[d] - low[d] || 0),
    };
  }

  /** @param {WebGLProgram} program @param {WebGLBuffer | null} buffer @param {number[][]} ends */
  use(program, buffer, ends) {
    const { gl } = this;
    gl.useProgram((this.program = program));
    gl.uniformMatrix4fv(gl.getUniformLocation(program, "matrix"), false, this.camera.matrix());
    this.set(this.placing(ends));
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    for (const slot of [0, 1, 2, 3]) {
      gl.vertexAttribDivisor(slot, program === this.trails ? 1 : 0);
      if (slot > 0) gl.disableVertexAttribArray(slot);
    }
  }

  /** @param {number} slot @param {number} size @param {number} kind @param {number} offset */
  feed(slot, size, kind, offset) {
    this.gl.vertexAttribPointer(slot, size, kind, true, 0, offset);
    this.gl.enableVertexAttribArray(slot);
  }

  /** @param {Scene} scene @param {string} colour */
  draw(scene, colour) {
    const { gl, kept } = this;
    const { canvas } = this.camera;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
      Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
    }
    gl.viewport(0, 0, width, height);
    gl.clearColor(0.055, 0.07, 0.095, 1);
    gl.clear(gl.COLOR_BUFFER_BIT);
    if (kept[kept.length - 1].frame.picture.length > 0) {
      const floor = scene.box ? scene.box[0][2] : 0;
      this.use(this.ground, this.square, scene.extent.map(([x, y]) => [x, y, floor]));
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
    for (const { filled, tint, count, buffer } of this.scenery) {
      this.use(this.plain, buffer, [[0, 0, 0], [1, 1, 1]]);
      this.set({ tint });
      gl.drawArrays(filled ? gl.TRIANGLES : gl.LINES, 0, count);
    }
    kept.forEach((one, k) => this.drawAgents(one, kept[k + 1], scene, colour, k / kept.length));
  }

  /** @param {Scene} scene @param {Frame} frame @param {number} species */
  markSize(scene, { bounds: [low, high], shown }, species) {
    const scale = this.camera.pixelsPerLength();
    if (scene.marks === "cells") return scale;
    const across = Math.max(...low.map((x, d) => high[d] - x)) * scale;
    const most = (scene.marks === "arrows" ? 15 : 7) * (this.camera.reach * scale < 250 ? 0.7 : 1);
    const spaced = Math.max((0.6 * across) / Math.sqrt(shown[0] + 1), 1.5);
    const usual = shown[0] < 500 ? most : Math.min(spaced, most);
    return species === 0 ? usual : Math.max(1.4 * usual, shown[species] < 50 ? 12 : 5);
  }

  /** A frame that has a `next` is part of the trails: lines if its rows are the same, or dots.
   * @param {Kept} kept @param {Kept | undefined} next
   * @param {Scene} scene @param {string} colour @param {number} youth from 0 to 1 */
  drawAgents({ frame, buffer }, next, scene, colour, youth) {
    const { gl, camera } = this;
    const axes = scene.dimensions;
    const joined = next && frame.steady && `${frame.shown}` === `${next.frame.shown}` && next;
    const scheme = frame.levels ? 3 : Math.max(["species", "heading", "speed"].indexOf(colour), 0);
    let first = 0;
    frame.shown.forEach((count, species) => {
      if (count === 0) return;
      this.use(joined ? this.trails : this.agents, buffer, frame.bounds);
      this.feed(0, axes, gl.UNSIGNED_SHORT, 2 * axes * first);
      this.feed(1, axes, gl.BYTE, frame.velocityAt + axes * first);
      if (frame.levels) this.feed(2, 1, gl.UNSIGNED_BYTE, frame.levelAt + first);
      const size = Math.min(this.markSize(scene, frame, species), next ? 3 : Infinity);
      const opacity = next ? 0.6 * youth : camera.isSolid && size < 4 ? 0.7 : 1;
      const tint = [...tintOf(species, colour), opacity];
      this.set({ scheme: species === 0 ? scheme : 0, tint });
      if (joined) {
        const { origin, span } = this.placing(joined.frame.bounds);
        const halves = scene.periodic.map((wraps, d) => (wraps && scene.box?.[1][d]) || 1e30);
        this.set({ nextOrigin: origin, nextSpan: span, leap: Math.min(...halves) });
        gl.bindBuffer(gl.ARRAY_BUFFER, joined.buffer);
        this.feed(3, axes, gl.UNSIGNED_SHORT, 2 * axes * first);
        gl.drawArraysInstanced(gl.LINES, 0, 2, count);
      } else {
        const shape = size <= 2 ? SHAPES.cells : SHAPES[scene.marks];
        const aspect = [camera.canvas.width, camera.canvas.height];
        this.set({ size: size * devicePixelRatio, shape, aspect });
        gl.drawArrays(gl.POINTS, 0, count);
      }
      first += count;
    });
  }
}
