// Runs once the form is on the page. `channel` is the id of a text field that the server reads.
(form, channel) => {
  let row = document.querySelector(`label[for="${channel}"]`);
  while (!row.querySelector("input")) row = row.parentElement;
  row.style.display = "none";
  const fields = [...form.querySelectorAll("input")];
  const setValue = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set;

  form.oninput = (event) => (event.target.dataset.edited = "yes");
  form.onsubmit = (event) => {
    event.preventDefault();
    fields.forEach((field) => delete field.dataset.edited);
    // The time makes the same pose, sent twice, two changes.
    const carrier = row.querySelector("input");
    setValue.call(carrier, JSON.stringify([Date.now(), ...fields.map((field) => field.value)]));
    carrier.dispatchEvent(new Event("input", { bubbles: true }));
  };
  form.place = (values) =>
    fields.forEach((field, index) => {
      const selected = field.selectionStart !== field.selectionEnd;
      if (field.dataset.edited || field.value === values[index]) return;
      field.value = values[index];
      if (selected && document.activeElement === field) field.select();
    });
  if (window.pkmPose) form.place(window.pkmPose);
}
